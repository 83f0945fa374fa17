// The yardstick for a history: a program that fetches one fungible pool's mints with their
// transactions and blocks, and forwards them. It trusts the node, retries nothing and stores nothing.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { id as hash } from 'ethers/hash';
import { Pool } from 'undici';
import { WebSocketServer, type WebSocket } from 'ws';
import type { Json } from '../test/support/http.js';

const SIGNATURE = 'TransferSingle(address,address,address,uint256,uint256)';
const TOPIC = hash(SIGNATURE);
const BLOCKS_PER_PAGE = 2000;
const PAGES_AHEAD = 3;
/** The most that the connector allows itself, for histories and new blocks together. */
const [CALLS_PER_BATCH, REQUESTS_IN_FLIGHT] = [100, 12];

const { HOST, PORT, RPC_URL = '', RPC_CONFIRMATIONS } = process.env;
const node = new Pool(RPC_URL, { connections: REQUESTS_IN_FLIGHT });
const sockets = new Map<string, WebSocket>();
const activated = new Set<string>();

const quantity = (number: number) => `0x${number.toString(16)}`;
const decimal = (hex: string) => BigInt(hex).toString();
const padded = (hex: string, digits: number) => decimal(hex).padStart(digits, '0');

/** One call for each list of parameters. @returns the results, in that order */
async function callAll(method: string, paramLists: unknown[][]) {
  const calls = paramLists.map((params, id) => ({ jsonrpc: '2.0', id, method, params }));
  const results: Json[] = [];
  const send = async (batch: object[]) => {
    const headers = { 'content-type': 'application/json' };
    const request = { method: 'POST', path: '/', headers, body: JSON.stringify(batch) };
    const answers: Json = await (await node.request(request)).body.json();
    for (const { id, result } of answers) results[id] = result;
  };
  const sent: Promise<void>[] = [];
  while (calls.length > 0) sent.push(send(calls.splice(0, CALLS_PER_BATCH)));
  await Promise.all(sent);
  return results;
}

async function fetchPage(pool: Json, address: string, from: number, to: number) {
  const filter = { address, topics: [[TOPIC]], fromBlock: quantity(from), toBlock: quantity(to) };
  const logs: Json[] = (await callAll('eth_getLogs', [[filter]]))[0];
  const [transactions, blocks] = await Promise.all([
    callAll(
      'eth_getTransactionByHash',
      logs.map((log) => [log.transactionHash]),
    ),
    callAll(
      'eth_getBlockByHash',
      logs.map((log) => [log.blockHash, false]),
    ),
  ]);
  return logs.map((log, at) => mintOf(pool, log, transactions[at], blocks[at]));
}

function mintOf(
  { namespace, poolLocator, poolData }: Json,
  log: Json,
  { input }: Json,
  block: Json,
) {
  const { address, blockNumber, transactionIndex, transactionHash, logIndex } = log;
  const [operator, from, to] = log.topics.slice(1).map((topic: string) => `0x${topic.slice(26)}`);
  const value = decimal(`0x${log.data.slice(66)}`);
  const id = `${padded(blockNumber, 12)}/${padded(transactionIndex, 6)}/${padded(logIndex, 6)}`;
  const blockchain = {
    id,
    name: 'TransferSingle',
    location: `address=${address}`,
    signature: SIGNATURE,
    timestamp: new Date(block.timestamp * 1000).toISOString().replace('.000', ''),
    output: { from, id: decimal(log.data.slice(0, 66)), operator, to, value },
    info: {
      blockNumber: decimal(blockNumber),
      transactionIndex: decimal(transactionIndex),
      transactionHash,
      logIndex: decimal(logIndex),
      address,
      signature: SIGNATURE,
    },
  };
  const mint = { id, signer: operator, to, amount: value, data: dataIn(input), blockchain };
  return { event: 'token-mint', data: { namespace, poolLocator, poolData, ...mint } };
}

/** Of `mint(address,uint256,uint256,bytes)`: its length is the fifth word, and it follows that. */
function dataIn(input: string) {
  const bytes = Buffer.from(input.slice(10 + 4 * 64), 'hex');
  return bytes.length === 0 ? '' : bytes.toString('utf8', 32, 32 + bytes.readUInt32BE(28));
}

async function forwardHistory(pool: Json, address: string) {
  const socket = sockets.get(pool.namespace) as WebSocket;
  const last = Number((await callAll('eth_blockNumber', [[]]))[0]) - Number(RPC_CONFIRMATIONS);
  const pages: Promise<object[]>[] = [];
  for (let from = 0, id = 0; from <= last || pages.length > 0; id++) {
    for (; from <= last && pages.length <= PAGES_AHEAD; from += BLOCKS_PER_PAGE) {
      pages.push(fetchPage(pool, address, from, Math.min(last, from + BLOCKS_PER_PAGE - 1)));
    }
    const events = await pages.shift();
    if (!events?.length) continue;
    socket.send(JSON.stringify({ event: 'batch', id: String(id), data: { events } }));
    await once(socket, 'message');
  }
}

function describePool({ namespace, poolLocator, poolData }: Json) {
  const { type, address, startId, endId } = Object.fromEntries(new URLSearchParams(poolLocator));
  const info = { address, startId, endId };
  return { namespace, poolLocator, poolData, type, standard: 'ERC1155', info };
}

function answer(path: string | undefined, body: Json): object {
  if (path === '/api/v1/createpool') {
    const { address, startId, endId, blockNumber: block } = body.config;
    const pairs = { address: address.toLowerCase(), type: body.type, startId, endId, block };
    const poolLocator = String(new URLSearchParams(pairs));
    return { ...describePool({ ...body, poolLocator }), data: body.data };
  }
  if (path !== '/api/v1/activatepool') return {};
  const pool = describePool(body);
  if (!activated.has(body.poolLocator)) void forwardHistory(body, String(pool.info.address));
  activated.add(body.poolLocator);
  return pool;
}

const server = createServer((request, response) => {
  void json(request)
    .catch(() => undefined)
    .then((body) => {
      response.setHeader('content-type', 'application/json');
      response.end(JSON.stringify(answer(request.url, body)));
    });
}).listen(Number(PORT), HOST);

new WebSocketServer({ server }).on('connection', (socket) => {
  socket.once('message', (start) => {
    const { namespace } = JSON.parse(String(start));
    sockets.set(namespace, socket);
    socket.send(JSON.stringify({ event: 'started', data: { namespace } }));
  });
});
