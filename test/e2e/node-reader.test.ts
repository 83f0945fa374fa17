import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Interface, ZeroHash } from 'ethers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { EVENTS, type Label } from '../../src/erc1155/contract-abi.js';
import { idsIn, type ChainLog } from '../../src/erc1155/decode-log.js';
import { positionOf } from '../../src/erc1155/position.js';
import type { Page, Reading } from '../../src/events/chain-reader.js';
import { startBridge, type Bridge } from '../../src/sandbox/bridge/bridge.js';
import { Chain, OUTSIDER } from '../support/chain.js';
import { FussyNode, HttpRefusal, refusalOf, resultOf, type Fault } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { madeUpApproval, madeUpPast } from '../support/made-up-past.js';
import {
  allowingBlocks,
  away,
  changing,
  editingLogs,
  firstTimes,
  forked,
  on,
  raisingInQueries,
  rateLimited,
  receiptsCountingFromZero,
  refusing,
  syncedTo,
  withoutLogTimes,
} from '../support/node-faults.js';
import { nodeReader } from '../support/node-reader.js';
import { Outsider } from '../support/outsider.js';
import { SampleOwner } from '../support/sample-owner.js';
import { until } from '../support/wait.js';

const KEY = 'k3y0fThePr0vider';
const DATA = '0xc0ffee';

let chain: Chain;
let bridge: Bridge;
let owner: Outsider;
/** Of `owner`'s contract, from a node with no fault. The first has `DATA`. */
let expected: ChainLog[];

const rpc = (method: string, ...params: unknown[]) => chain.anvil.provider.send(method, params);

async function behind(...faults: Fault[]) {
  return confirming('0', ...faults);
}

async function confirming(RPC_CONFIRMATIONS: string, ...faults: Fault[]) {
  const node = new FussyNode();
  for (const fault of faults) node.add(fault);
  const url = (await node.inFrontOf(chain.anvil.url)).replace('//', `//me:pass${KEY}@`);
  const RPC_URL = `${url}/v3/${KEY}?key=${KEY}`;
  const made = nodeReader({ ETHCONNECT_URL: bridge.url, RPC_URL, RPC_CONFIRMATIONS });
  onTestFinished(made.stop);
  return { node, RPC_URL, ...made };
}

const tooMany =
  (headers = {}): Fault =>
  () => {
    throw new HttpRefusal(429, headers);
  };

async function pagesUpTo(pages: AsyncGenerator<Page>, block: number) {
  const all: Page[] = [];
  while (all.at(-1)?.through !== block) all.push((await pages.next()).value);
  return all;
}
const amounts = (pages: Page[]) => pages.flatMap(({ logs }) => logs.map((log) => log.fields.value));

beforeAll(async () => {
  chain = await Chain.start();
  bridge = await startBridge(chain.anvil.provider);
  owner = await Outsider.deploy(chain);
  await owner.send('mint', [OUTSIDER, 1, 2n ** 255n, DATA]);
  await owner.mixed(40);
  await chain.mine(40);
  expected = await nodeReader({ ETHCONNECT_URL: bridge.url, RPC_URL: chain.anvil.url }).history(
    owner.address,
  );
});

afterAll(async () => {
  await bridge.stop();
  await chain.anvil.stop();
});

test('logs are as ethers decodes them', async () => {
  const abi = new Interface(Object.values(EVENTS));
  const plain = (value: Json): unknown =>
    Array.isArray(value)
      ? value.map(plain)
      : typeof value === 'boolean'
        ? value
        : `${value}`.toLowerCase();
  const logs = await chain.anvil.provider.getLogs({ address: owner.address, fromBlock: 0 });
  const decoded = [];
  for (const log of logs) {
    const event = abi.parseLog(log);
    if (!event) continue;
    const { timestamp } = await log.getBlock();
    decoded.push({
      info: {
        blockNumber: String(log.blockNumber),
        transactionIndex: String(log.transactionIndex),
        transactionHash: log.transactionHash,
        logIndex: String(log.index),
        address: log.address.toLowerCase(),
        signature: event.signature,
      },
      timestamp: new Date(timestamp * 1000).toISOString().replace('.000', ''),
      fields: Object.fromEntries(
        event.fragment.inputs.map(({ name }, at) => [name, plain(event.args[at])]),
      ),
    });
  }
  expect(expected).toHaveLength(41);
  expect(expected).toMatchObject(decoded);
  expect(expected.slice(0, 4).map((log) => log.callData)).toEqual([DATA, '0x', '0x', undefined]);
});

describe('the logs are the same from a node that', () => {
  let calls = 0;
  const asked = new Set<string>();
  const shout = (hex: string) => `0x${hex.slice(2).toUpperCase()}`;
  test.for(
    Object.entries<Fault[]>({
      'allows 5 blocks a query': [allowingBlocks(5)],
      'refuses over 7 results': [
        on(/getLogs/, async (call, usual) => {
          const answer = await usual();
          return answer.result.length > 7 ? refusalOf(call, 'trop') : answer;
        }),
      ],
      'cuts its answers short': [changing(/getLogs/, (logs) => logs.slice(0, 12))],
      'refuses every seventh call': [withoutLogTimes, refusing(/./, () => ++calls % 7 === 0)],
      'drops connections': [
        on(
          /getLogs/,
          firstTimes(2, () => Promise.reject(new Error())),
        ),
      ],
      'answers 429': [on(/getTransaction/, firstTimes(30, tooMany()))],
      'answers 429 with Retry-After': [
        on(/getLogs/, firstTimes(1, tooMany({ 'retry-after': '1' }))),
      ],
      'gives logs twice, backwards, in capitals and removed': [
        changing(/getLogs/, (logs) =>
          logs.toReversed().flatMap((log: Json) => [
            { ...log, logIndex: '0x9', removed: true },
            {
              ...log,
              address: shout(log.address),
              data: shout(log.data),
              topics: log.topics.map(shout),
            },
            log,
          ]),
        ),
      ],
      'has forgotten transactions by hash': [changing(/getTransactionByHash/, () => null)],
      'gives null for a transaction or a block at first': [
        withoutLogTimes,
        on(
          /getTransactionBy/,
          firstTimes(90, (call) => resultOf(call, null)),
        ),
        on(/getBlockBy/, (call, usual) =>
          asked.has(String(call.params)) || !asked.add(String(call.params))
            ? usual()
            : resultOf(call, null),
        ),
      ],
      'refuses over 40 calls a second within an HTTP 200': [
        withoutLogTimes,
        rateLimited(40, (call) => refusalOf(call, 'lento', -32007)),
      ],
    }),
  )('%s', async ([, faults]) => {
    const { history } = await behind(...faults);
    expect(await history(owner.address)).toEqual(expected);
  });

  test.for([0, 5])('takes batches of %i', async (batchLimit) => {
    const { node, history } = await behind();
    node.batchLimit = batchLimit;
    expect(await history(owner.address)).toEqual(expected);
  });
});

test('one block with more logs than the cap is read from its receipts', async () => {
  const [one, other] = [await Outsider.deploy(chain), await Outsider.deploy(chain)];
  const mint = new Interface(['function mint(address,uint256,uint256,bytes)']);
  await rpc('evm_setAutomine', false);
  for (let amount = 0; amount < 30; amount++) {
    const data = mint.encodeFunctionData('mint', [OUTSIDER, 1, amount, '0x']);
    const to = (amount < 20 ? one : other).address;
    await rpc('eth_sendTransaction', { from: OUTSIDER, to, data, gas: '0x20000' });
  }
  await chain.mine(1);
  await rpc('evm_setAutomine', true);
  const cap = changing(/getLogs/, (logs) => logs.slice(0, 16));
  for (const faults of [[cap], [cap, refusing(/getBlockReceipts/)]]) {
    const { history } = await behind(...faults);
    const both = await Promise.all([history(one.address), history(other.address)]);
    expect(both.map(({ length }) => length)).toEqual([20, 10]);
  }
});

describe('where receipts number their logs differently', () => {
  const cutTo = (length: number) => changing(/getLogs/, (logs) => logs.slice(0, length));
  const shifted = raisingInQueries('transactionIndex', 3);
  const labels: Label[] = ['TransferSingle'];

  test.for<[string, number[], Fault, Fault[]]>([
    ['two transactions of five', [5, 5], receiptsCountingFromZero, []],
    ['a transaction of ten', [10], shifted, []],
    ['an answer that is cut short', [8, 8], receiptsCountingFromZero, [cutTo(10)]],
    ['one that is cut within its only transaction', [14], receiptsCountingFromZero, [cutTo(10)]],
  ])('each log comes once, with the numbers of a query: %s', async ([, counts, fault, cuts]) => {
    const sample = await SampleOwner.deploy(chain);
    await sample.mintInOneBlock(...counts);
    const { history } = await behind(fault, ...cuts);
    const logs = await history(sample.address, { labels, from: await chain.head() });
    const added = fault === shifted ? 3 : 0;
    const indexes = counts.flatMap((count, at) => Array(count).fill(String(at + added)));
    expect(logs.map(({ info }) => [info.transactionIndex, info.logIndex])).toEqual(
      indexes.map((index, place) => [index, String(place)]),
    );
  });

  test.for([receiptsCountingFromZero, shifted])(
    'a cut answer that does not show how the rest is numbered stops the read, and says why (%#)',
    async (fault) => {
      const sample = await SampleOwner.deploy(chain);
      await sample.mintInOneBlock(12, 3);
      const { history } = await behind(fault, cutTo(10));
      await expect(history(sample.address, { labels, from: await chain.head() })).rejects.toThrow(
        'its receipts may number the rest differently',
      );
    },
  );

  test("another transaction's input is not taken for a log's", async () => {
    const sample = await SampleOwner.deploy(chain);
    await sample.mintInOneBlock(1);
    const other = await rpc('eth_getTransactionByHash', expected[0]?.info.transactionHash);
    const { history } = await behind(
      changing(/getTransactionByHash/, () => null),
      changing(/AndIndex/, () => other),
    );
    expect(await history(sample.address, { labels })).toMatchObject([{ callData: '0x' }]);
  });
});

test('a transaction that is not given is read from its block, and a block never there stops the read', async () => {
  const zeroHash = changing(/getLogs/, (logs) =>
    logs.map((log: Json) => ({ ...log, transactionHash: `0x${'0'.repeat(64)}` })),
  );
  const read = async (...faults: Fault[]) => (await behind(...faults)).history(owner.address);
  const withoutBlock = changing(/getBlockBy/, (block, [at]) =>
    Number(at) === Number(expected[3]?.info.blockNumber) ? null : block,
  );
  await Promise.all([
    expect(read(changing(/getTransactionBy/, () => null))).resolves.toEqual(expected),
    expect(read(zeroHash, refusing(/getTransactionBy/))).resolves.toHaveLength(expected.length),
    expect(read(refusing(/getTransactionBy/))).resolves.toEqual(expected),
    expect(
      read(
        changing(/getTransactionBy/, () => null),
        withoutBlock,
      ),
    ).rejects.toThrow('null'),
    expect(read(withoutLogTimes, withoutBlock)).rejects.toThrow('null'),
  ]);
});

test.for([
  [1_700_000_000n, '2023-11-14T22:13:20Z'],
  [1_700_000_000_120n, '2023-11-14T22:13:20.12Z'],
  [1_700_000_000_000_000_001n, '2023-11-14T22:13:20.000000001Z'],
] as const)('a block time of %s is %s', async ([time, text]) => {
  const timestamp = `0x${time.toString(16)}`;
  const retimed = changing(/getBlockBy/, (block) => ({ ...block, timestamp }));
  const { history } = await behind(withoutLogTimes, retimed);
  expect((await history(owner.address))[0]?.timestamp).toBe(text);
});

test('an input that declares more than it has gives no data, and a log that does is skipped', async () => {
  const { history, lines, metrics } = await behind(
    changing(/getTransactionByHash/, (transaction) => ({
      ...transaction,
      input: transaction.input.replace('00000003c0ffee', 'ffffffffc0ffee'),
    })),
    changing(/getLogs/, (logs) => logs.with(2, { ...logs[2], topics: logs[2].topics.slice(0, 2) })),
  );
  const logs = await history(owner.address, { to: Number(expected[4]?.info.blockNumber) });
  expect(logs).toEqual([
    { ...expected[0], callData: undefined },
    expected[1],
    ...expected.slice(3, 5),
  ]);
  expect(lines).toContainEqual(expect.objectContaining({ msg: 'skipped an event' }));
  expect((await metrics.eventsSkipped.get()).values).toEqual([
    { labels: { reason: 'undecodable' }, value: 1 },
  ]);
  await expect(history(owner.address, { isStrict: true })).rejects.toThrow('too few topics');
});

test('nothing is fetched for a log that is not wanted, or wanted without details', async () => {
  const { history } = await behind(refusing(/getTransaction/));
  expect(await history(owner.address, { wants: () => false })).toEqual([]);
  // An approval has no ids, so `idsIn` throws for it.
  const wants = (log: ChainLog) => idsIn(log).length === 0;
  expect(await history(owner.address, { wants, withoutDetails: true })).toHaveLength(8);
});

describe('of a history of several pages', () => {
  const fewBlocks = allowingBlocks(5);
  const isFor = (call: Json, log?: ChainLog) => call.params[0] === log?.info.transactionHash;

  test("one's details are fetched while those of the one before are awaited", async () => {
    const asked: Json[] = [];
    const holdsFirst = on(/getTransactionByHash/, async (call, usual) => {
      asked.push(call);
      if (isFor(call, expected[0])) {
        await until('the second log', () => asked.some((one) => isFor(one, expected[1])));
      }
      return usual();
    });
    const oneBlock = refusing(/getLogs/, (f) => f.toBlock !== f.fromBlock);
    const { history } = await behind(oneBlock, holdsFirst);
    const [from, to] = [0, 1].map((at) => Number(expected[at]?.info.blockNumber));
    expect(await history(owner.address, { from, to })).toEqual(expected.slice(0, 2));
  });

  test('those before one whose details fail are given, and none after it', async () => {
    const failing = expected[20];
    const { read } = await behind(
      fewBlocks,
      on(/getTransactionByHash/, (call, usual) =>
        isFor(call, failing) ? resultOf(call, null) : usual(),
      ),
      refusing(/getTransactionByBlock/),
      on(/getBlockBy/, (call, usual) => (call.params[1] ? refusalOf(call, 'nein') : usual())),
    );
    const pages: Page[] = [];
    const readAll = async () => {
      for await (const page of read(owner.address)) pages.push(page);
    };
    await expect(readAll()).rejects.toThrow('nein');
    const through = Number(pages.at(-1)?.through);
    const missing = Number(failing?.info.blockNumber) - through;
    expect(missing).toBeOneOf([1, 2, 3, 4, 5]);
    expect(pages.flatMap(({ logs }) => logs)).toEqual(
      expected.filter(({ info }) => Number(info.blockNumber) <= through),
    );
  });
});

test('reads share queries, and a contract that the node refuses holds up no other', async () => {
  const others = Array.from({ length: 119 }, (_, at) => `0x${String(at + 1).padStart(40, '0')}`);
  const sizes: number[] = [];
  const { node, history, reader } = await behind(
    refusing(/getLogs/, (f) => !sizes.push(f.address.length)),
  );
  const to = await reader.lastBlock();
  const readAll = () =>
    Promise.allSettled(
      [owner.address, ...others].map((one) => history(one, { to, withoutDetails: true })),
    );
  // Having been read alone is no reason to stay alone.
  await history(owner.address, { to, withoutDetails: true });
  await readAll();
  expect(new Set(sizes)).toEqual(new Set([1, 120]));

  const lift = node.add(refusing(/getLogs/, (filter) => filter.address.length > 30));
  expect((await readAll()).filter(({ status }) => status === 'rejected')).toEqual([]);
  lift();

  node.add(refusing(/getLogs/, (filter) => filter.address.includes(others[3])));
  const results = await readAll();
  expect(results.flatMap(({ status }, at) => (status === 'rejected' ? at : []))).toEqual([4]);
  expect(results[0]).toMatchObject({ value: { length: expected.length } });
});

describe('a read of new blocks', () => {
  async function following(confirmations: number, ...faults: Fault[]) {
    const contract = await Outsider.deploy(chain);
    await chain.mine(confirmations);
    const made = await confirming(String(confirmations), ...faults);
    const last = await made.reader.lastBlock();
    const pages = made.read(contract.address, { from: last + 1 });
    expect((await pages.next()).value).toMatchObject({
      logs: [],
      through: last,
      anchor: { number: last },
    });
    async function catchUp() {
      made.nodes.poll.wake();
      return pagesUpTo(pages, (await chain.head()) - confirmations);
    }
    return { ...made, contract, last, catchUp };
  }
  const forks = (lines: Json[]) => lines.filter(({ msg }) => msg.includes('forked'));

  test.for([
    ['blooms', []],
    ['no blooms', [changing(/getBlockByNumber/, (block) => ({ ...block, logsBloom: '0x00' }))]],
  ] as [string, Fault[]][])('outlasts empty answers on a chain with %s', async ([, faults]) => {
    const empty = on(
      /getLogs/,
      firstTimes(3, (call) => resultOf(call, [])),
    );
    const { contract, catchUp } = await following(0, empty, ...faults);
    await contract.mint(7);
    expect(amounts(await catchUp())).toEqual(['7']);
  });

  test('gets past many new blocks on a plan of 15 calls a second', async () => {
    const { node, contract, catchUp } = await following(0);
    await contract.mint(7);
    await chain.mine(30);
    let refusals = 0;
    node.add(rateLimited(15, (call) => (refusals++, refusalOf(call, 'lento'))));
    expect(amounts(await catchUp())).toEqual(['7']);
    expect(refusals).toBeGreaterThan(0);
  });

  test("gets past a bloom's false positive", async () => {
    const logsBloom = `0x${'f'.repeat(512)}`;
    const { catchUp } = await following(
      0,
      changing(/getBlockByNumber/, (block) => ({ ...block, logsBloom })),
    );
    await chain.mine(1);
    expect(amounts(await catchUp())).toEqual([]);
  });

  test('takes a replica that lags for no fork', async () => {
    const { node, reader, contract, catchUp, last, lines } = await following(0);
    node.add(
      firstTimes(
        2,
        syncedTo(() => last - 3),
      ),
    );
    expect(await reader.lastBlock()).toBe(last);
    await contract.mint(7);
    expect(amounts(await catchUp())).toEqual(['7']);
    expect(forks(lines)).toEqual([]);
  });

  test('never sees a fork within the confirmations', async () => {
    const { reader, contract, catchUp, lines } = await following(3);
    const snapshot = await rpc('evm_snapshot');
    await contract.mint(1);
    await reader.lastBlock();
    await rpc('evm_revert', snapshot);
    await contract.mint(2);
    await chain.mine(3);
    expect(amounts(await catchUp())).toEqual(['2']);
    expect(forks(lines)).toEqual([]);
  });

  test.for([0, 5])('goes back after a deeper fork, which is %i blocks longer', async (more) => {
    const { contract, catchUp, last, lines, metrics } = await following(0);
    const snapshot = await rpc('evm_snapshot');
    for (const amount of [1, 2, 3]) await contract.mint(amount);
    expect(amounts(await catchUp())).toEqual(['1', '2', '3']);
    await rpc('evm_revert', snapshot);
    await contract.mint(4);
    await chain.mine(2 + more);
    const pages = await catchUp();
    expect(pages[0]).toMatchObject({ logs: [], through: last });
    expect(amounts(pages)).toEqual(['4']);
    expect(forks(lines)).toMatchObject([{ level: 50, fromBlock: last + 1, toBlock: last + 3 }]);
    expect((await metrics.forks.get()).values).toMatchObject([{ value: 1 }]);
  });

  test('goes back after a fork that was found while it had stopped', async () => {
    const { contract, catchUp, reader, read, last } = await following(0);
    const snapshot = await rpc('evm_snapshot');
    for (const amount of [1, 2]) await contract.mint(amount);
    const { anchor } = (await catchUp()).at(-1) as Page;
    await rpc('evm_revert', snapshot);
    await contract.mint(3);
    await chain.mine(2);
    const head = await reader.lastBlock();
    const resumed = read(contract.address, { from: last + 3, anchor });
    expect(amounts(await pagesUpTo(resumed, head))).toEqual(['3']);
  });

  test('waits for the confirmations of its last block, and ends when it is aborted', async () => {
    const { reader, history, stop } = await confirming('5');
    const to = (await reader.lastBlock()) + 1;
    const [near, far] = [history(owner.address, { to }), history(owner.address, { to: to + 4 })];
    await chain.mine(1);
    expect(await near).toEqual(expected);
    stop();
    await expect(far).rejects.toThrow('aborted');
  });
});

test('a tag can stand for the confirmations', async () => {
  const { reader } = await confirming('finalized');
  const { number } = await rpc('eth_getBlockByNumber', 'finalized', false);
  expect(await reader.lastBlock()).toBe(Number(number));
  expect(reader.head).toBe(await chain.head());
});

test('a node of another chain gives nothing, and is logged once', async () => {
  const { node, reader, read, lines } = await behind();
  const end = node.add(forked(Infinity));
  await expect(reader.lastBlock()).rejects.toThrow(
    `evmconnect's node does not know its block ${await chain.head()}`,
  );
  await expect(read(owner.address).next()).rejects.toThrow('another chain');
  expect(lines.filter(({ level }) => level === 50)).toMatchObject([
    { node: new URL(node.url).host },
  ]);
  end();
  expect(await reader.lastBlock()).toBe(await chain.head());
});

describe('of blocks without logs', () => {
  async function counting() {
    const past = 100_000;
    const deep = await Chain.start('--number', String(past));
    const upstream = await startBridge(deep.anvil.provider);
    onTestFinished(async () => void (await Promise.all([upstream.stop(), deep.anvil.stop()])));
    const node = new FussyNode();
    const series = {
      address: owner.address,
      logs: [madeUpApproval(OUTSIDER)],
      first: 30_000,
      count: 2,
      apart: 40_000,
    };
    node.add(madeUpPast(await deep.block(past), series));
    node.add(allowingBlocks(1000));
    const inFlight = { now: 0, most: 0 };
    node.add(
      on(/getLogs/, async (_, usual) => {
        inFlight.most = Math.max(inFlight.most, ++inFlight.now);
        await sleep(10);
        return usual().finally(() => inFlight.now--);
      }),
    );
    const { history } = nodeReader({
      ETHCONNECT_URL: upstream.url,
      RPC_URL: await node.inFrontOf(deep.anvil.url),
    });
    async function queriesOf(reading?: Reading) {
      node.queries = 0;
      expect(await history(owner.address, { labels: ['ApprovalForAll'], reading })).toHaveLength(2);
      return node.queries;
    }
    return { queriesOf, inFlight };
  }

  test('several ranges are asked for at once, and what two readings have found empty is not asked for again', async () => {
    const { queriesOf, inFlight } = await counting();
    expect(await queriesOf('first')).toBeLessThan(135);
    expect(inFlight.most).toBeGreaterThanOrEqual(4);
    expect(await queriesOf('first')).toBeLessThan(10);
    expect(await queriesOf('recheck')).toBeGreaterThan(99);
    expect(await queriesOf('recheck')).toBeLessThan(10);
    expect(await queriesOf()).toBeGreaterThan(99);
  });
});

test('a recheck leaves out what the first reading has given, and only that', async () => {
  const { read, history } = await behind();
  const digestsOf = async (pages: AsyncGenerator<Page>) =>
    (await pagesUpTo(pages, to)).flatMap(({ digests = [] }) => digests);
  const [to, query] = [await chain.head(), { givesDigests: true }];
  const delivered = await digestsOf(read(owner.address, { ...query, to }));
  expect(await history(owner.address, { delivered })).toEqual([]);

  const omitting = await behind(
    editingLogs((logs) =>
      logs.filter(({ transactionHash }) => transactionHash !== expected[7]?.info.transactionHash),
    ),
  );
  const withGap = await digestsOf(omitting.read(owner.address, { ...query, to }));
  expect(await history(owner.address, { delivered: withGap })).toContainEqual(expected[7]);
});

test('a cut answer stops the read if the node has no receipts either', async () => {
  const [before, sample] = [await Outsider.deploy(chain), await SampleOwner.deploy(chain)];
  await before.mint();
  await sample.mintInOneBlock(12);
  const { history } = await behind(
    changing(/getLogs/, (logs) => logs.slice(0, 10)),
    changing(/Receipts?$/, () => null),
  );
  await expect(history(sample.address, { from: await chain.head() })).rejects.toThrow(
    'it has no receipts for the rest',
  );
});

describe('a node that has pruned old blocks, and says nothing of their logs,', () => {
  const pruned = async () => {
    await chain.mine(400);
    const first = (await chain.head()) - 20;
    const fault = changing(/getBlockBy/, (block) =>
      block?.number > 0 && block.number < first ? null : block,
    );
    return { first, ...(await behind(fault)) };
  };

  test('stops a read that begins there', async () => {
    const { history } = await pruned();
    await expect(history(owner.address)).rejects.toThrow(
      'does not have block 1: it is syncing, or it is pruned and needs EARLIEST_BLOCK',
    );
  });

  test('serves from EARLIEST_BLOCK, also a cursor that has stored an older block', async () => {
    const { first, RPC_URL } = await pruned();
    const { read, stop } = nodeReader({
      ETHCONNECT_URL: bridge.url,
      RPC_URL,
      EARLIEST_BLOCK: String(first),
    });
    onTestFinished(stop);
    const pages = read(owner.address, {
      from: first,
      anchor: { number: 5, hash: (await chain.block(5)).hash },
    });
    expect((await pagesUpTo(pages, await chain.head())).at(-1)?.anchor?.number).toBe(
      await chain.head(),
    );
  });
});

test('a history takes no log of a longer chain that has come to answer at the URL', async () => {
  const { node, reader, history } = await behind();
  const to = await reader.lastBlock();
  await chain.mine(5);
  const end = node.add(forked(Infinity));
  await expect(reader.lastBlock()).rejects.toThrow('another chain');
  await expect(history(owner.address, { to })).rejects.toThrow('another chain');
  end();
  expect(await history(owner.address, { to })).toEqual(expected);
});

test('one wrong head does not leave a node out', async () => {
  const { node, reader } = await behind();
  await reader.lastBlock();
  node.add(
    firstTimes(
      1,
      changing(/./, (block) => ({ ...block, number: '0xffffff', hash: ZeroHash })),
    ),
  );
  await reader.lastBlock();
  expect(await reader.lastBlock()).toBe(await chain.head());
});

describe('of two nodes', () => {
  async function two() {
    const nodes = [new FussyNode(), new FussyNode()] as const;
    const RPC_URL = (await Promise.all(nodes.map((one) => one.inFrontOf(chain.anvil.url)))).join();
    const start = () => {
      const made = nodeReader({ ETHCONNECT_URL: bridge.url, RPC_URL });
      onTestFinished(made.stop);
      return made;
    };
    return { nodes, start };
  }

  test('one that has failed once still leads if the other has stopped syncing', async () => {
    const { nodes, start } = await two();
    const to = Number(expected.at(-1)?.info.blockNumber);
    nodes[1].add(syncedTo(() => to));
    nodes[0].add(on(/getLogs/, firstTimes(1, away)));
    const { history, reader } = start();
    expect(await history(owner.address, { to })).toEqual(expected);
    expect(await reader.lastBlock()).toBe(await chain.head());
  });

  test.for([
    [0, 'goes on'],
    [1, 'goes on'],
    [0, 'restarts'],
    [1, 'restarts'],
  ] as const)(
    'that differ on one log alone, a recheck gives no second id if node %i reads first and the process %s',
    async ([first, what]) => {
      const { nodes, start } = await two();
      const contract = await Outsider.deploy(chain);
      const from = (await chain.head()) + 1;
      for (let block = 0; block < 3; block++) await contract.mintInOneBlock(2);
      const isOdd = (log: Json) => Number(log.blockNumber) === from && Number(log.logIndex) === 1;
      nodes[1].add(
        editingLogs((logs) => logs.map((log) => (isOdd(log) ? { ...log, logIndex: '0x7' } : log))),
      );
      const mend = nodes[1 - first]?.add(away);
      let process = start();
      const given = (await process.history(contract.address, { from, reading: 'first' })).map(
        positionOf,
      );
      mend?.();
      if (what === 'restarts') process = start();
      const states = async () =>
        (await process.reader.lastBlock(), await process.nodes.statuses()).map(({ head }) => head);
      await until(
        'both nodes',
        async () =>
          !(await states()).includes(undefined) && process.nodes.all.every((one) => one.isUsable),
      );
      const again = (await process.history(contract.address, { from, reading: 'recheck' })).map(
        positionOf,
      );
      expect(given).toEqual(expect.arrayContaining(again));
      expect(again.length).toBeGreaterThanOrEqual(5);
      expect((await process.nodes.statuses()).map(({ state }) => state)).toContain(
        'other_numbering',
      );
    },
  );
});

test("no error has the URL's key, even where the node echoes it", async () => {
  const echoes = (url: string): Fault[] => [
    (call) => refusalOf(call, `bad ${url}, ${KEY.slice(0, 9)}..., ${btoa(`me:pass${KEY}`)}`),
    () => Promise.reject(new HttpRefusal(302, { location: '/moved' }, url)),
    () => Promise.reject(new Error()),
  ];
  const fail = async (at: number) => {
    const { node, reader, RPC_URL, lines } = await behind();
    node.add(echoes(RPC_URL)[at] as Fault);
    const text = inspect([await reader.lastBlock().catch((error) => error), lines], { depth: 9 });
    expect(text).toContain('the node');
    expect(text).not.toMatch(/k3y0f|bWU6cGFz/i);
  };
  await Promise.all([0, 1, 2].map(fail));
});
