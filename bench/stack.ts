// Real core, evmconnect and anvil: latency and throughput as the pools on one contract multiply.
// Arguments replace the numbers of pools.
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { subscribeBySocket } from '../test/support/application.js';
import { OUR_COMMAND, shellCommand } from '../test/support/connector.js';
import type { Json } from '../test/support/http.js';
import { requireStack, Stack } from '../test/support/stack.js';
import {
  concurrently,
  cpuMs,
  elapsedMs,
  figure,
  median,
  printHeader,
  printRow,
  repeat,
} from './measure.js';

requireStack();
const { OTHER_CONNECTOR_COMMAND } = process.env;
const CONNECTORS = {
  ours: OUR_COMMAND,
  ...(OTHER_CONNECTOR_COMMAND && { other: shellCommand(OTHER_CONNECTOR_COMMAND) }),
};
const POOL_COUNTS =
  process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1, 10, 100, 1000];

const stack = await new Stack().start();
const { core, connector, upstream, chain } = stack;
const confirmations = new EventEmitter().setMaxListeners(0);
await subscribeBySocket(core.api, '1ms', ({ reference }) => confirmations.emit(reference));

/** By the application's socket: core itself holds `?confirm=true` back for up to two seconds. */
async function mint() {
  const { localId } = await core.api.ok('POST', '/tokens/mint', { pool: 'pool1', amount: '1' });
  return { confirmed: once(confirmations, localId, { signal: AbortSignal.timeout(600_000) }) };
}

/** Swaps the connector, and gives the stream the batching of one that this connector makes. */
async function swapTo(name: string, command: string[]) {
  await connector.stop('SIGTERM');
  connector.command = command;
  await (await connector.start()).join(name);
  const streams: Json[] = await upstream.api.ok('GET', '/eventstreams');
  const [own, measured] = [name, 'default'].map((ns) =>
    streams.find((stream) => stream.name === `token/${ns}`),
  );
  const { batchSize, batchTimeout } = own;
  await upstream.api.ok('PATCH', `/eventstreams/${measured.id}`, { batchSize, batchTimeout });
}

function anvilPid() {
  const childrenOf = (pid: string) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  const grandchildren = childrenOf(String(process.pid)).flatMap(childrenOf);
  return Number(
    grandchildren.find((pid) => readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith('anvil')),
  );
}

async function measure(pools: number) {
  const oneMint = () => elapsedMs(async () => (await mint()).confirmed);
  // The first ones wait for core to reconnect and for evmconnect's repeats.
  await repeat(3, oneMint);
  const latency = median(await repeat(9, oneMint));

  const count = pools < 1000 ? 300 : 40;
  const pids = [connector.pid, upstream.pid, core.pid, anvilPid()];
  const before = pids.map(cpuMs);
  const time = await elapsedMs(async () => {
    const pending: Promise<unknown>[] = [];
    await concurrently(16, count, async () => pending.push((await mint()).confirmed));
    await Promise.all(pending);
  });
  const used = pids.map((pid, position) => cpuMs(pid) - Number(before[position]));
  const total = used.reduce((sum, one) => sum + one);
  const shares = used.map((one) => `${Math.round((100 * one) / total)}%`);
  return [`${figure(latency)} ms`, figure((1000 * count) / time), ...shares];
}

printHeader(
  'Pools',
  'Connector',
  'Mint to confirmation',
  'Transfers/s',
  'CPU: connector',
  'evmconnect',
  'core',
  'anvil',
);
try {
  // All mints go to this pool. The others are over unused ids of the same contract.
  await stack.confirm('pools', { name: 'pool1', type: 'fungible' });
  let created = 1;
  for (const pools of POOL_COUNTS) {
    // Past evmconnect's margin, so that changing the stream does not repeat the last run's logs.
    await chain.mine(60);
    await swapTo('ours', OUR_COMMAND);
    const blockNumber = String(await chain.head());
    while (created < pools) {
      const config = { startId: String(++created), endId: String(created), blockNumber };
      await core.api.ok('POST', '/tokens/pools', {
        name: `pool${created}`,
        type: 'fungible',
        config,
      });
    }
    for (const [name, command] of Object.entries(CONNECTORS)) {
      await chain.mine(60);
      await swapTo(name, command);
      printRow(pools, name, ...(await measure(pools)));
    }
  }
} finally {
  await stack.stop();
}
