// What the node's reader costs in calls, and how long it makes a pool wait. evmconnect's calls are not counted.
import { setTimeout as sleep } from 'node:timers/promises';
import { toQuantity } from 'ethers/utils';
import { BOB, CAROL } from '../test/support/chain.js';
import { FussyNode, HttpRefusal, refusalOf, type Fault } from '../test/support/fussy-node.js';
import { Api } from '../test/support/http.js';
import {
  madeUpApproval,
  madeUpMint,
  madeUpPast,
  type Series,
} from '../test/support/made-up-past.js';
import {
  allowingBlocks,
  away,
  changing,
  hanging,
  on,
  rateLimited,
  refusing,
  syncedTo,
} from '../test/support/node-faults.js';
import { Outsider } from '../test/support/outsider.js';
import { Stack, type StackOptions } from '../test/support/stack.js';
import { until } from '../test/support/wait.js';
import { elapsedMs, figure, printHeader, printRow, repeat } from './measure.js';
import { NODE_DELAY_MS, withStack } from './reading.js';

const OLD_BLOCKS = 4_000_000;
const BLOCKS_PER_QUERY = 2000;
const LIMIT_MS = 600_000;

interface Rig {
  stack: Stack;
  node: FussyNode;
  owner: Outsider;
}

function withPast<T>(
  blocks: number,
  series: Omit<Series, 'address'>[],
  options: StackOptions,
  work: (rig: Rig) => Promise<T>,
) {
  const node = new FussyNode();
  const anvilArgs = ['--number', String(blocks)];
  return withStack(
    { reader: 'node', readerNodes: [node], anvilArgs, ...options },
    async (stack) => {
      const owner = await Outsider.deploy(stack.chain);
      await stack.chain.mine(300);
      node.add(
        madeUpPast(
          await stack.chain.block(blocks),
          ...series.map((one) => ({ ...one, address: owner.address })),
        ),
      );
      return work({ stack, node, owner });
    },
  );
}

const untilCoreHas = (stack: Stack, path: string, count: number) =>
  until(path, async () => (await stack.count(path)) >= count, LIMIT_MS, 100);

async function oldApprovals() {
  const old = { logs: [madeUpApproval(CAROL)], first: 1000, count: 4, apart: OLD_BLOCKS / 4 };
  await withPast(OLD_BLOCKS, [old], {}, async ({ stack, node, owner }) => {
    node.add(allowingBlocks(BLOCKS_PER_QUERY));
    node.delayMs = NODE_DELAY_MS;
    const [api, sample] = [new Api(node.url), 100];
    const filter = {
      address: owner.address,
      fromBlock: '0x0',
      toBlock: toQuantity(BLOCKS_PER_QUERY - 1),
    };
    const query = () =>
      api.ok('POST', '/', { jsonrpc: '2.0', id: 1, method: 'eth_getLogs', params: [filter] });
    const inTurnMs =
      ((await elapsedMs(() => repeat(sample, query))) / sample) * (OLD_BLOCKS / BLOCKS_PER_QUERY);

    await owner.approve(BOB, true);
    for (const id of [1, 2]) {
      const [queriesBefore, callsBefore] = [node.queries, node.requests];
      const ms = await elapsedMs(async () => {
        await stack.poolOver(owner.config(id, { blockNumber: String(OLD_BLOCKS) }), `pool${id}`);
        await untilCoreHas(stack, '/tokens/approvals', 5 * id);
      });
      const work =
        id === 1 ? 'A new approval behind 4 million blocks' : 'A second pool on that contract';
      const cost = `${figure(node.queries - queriesBefore)} queries, ${figure(node.requests - callsBefore)} calls`;
      printRow(
        work,
        `${figure(ms / 1000)} s, ${figure(inTurnMs / ms)}x as fast as queries in turn; ${cost}`,
      );
    }
  });
}

async function ratePlans() {
  const refusals: Record<string, Fault> = {
    'HTTP 429': () => Promise.reject(new HttpRefusal(429)),
    '-32005': (call) => refusalOf(call, 'limit exceeded', -32005),
    '-32007': (call) => refusalOf(call, '15/second request limit reached', -32007),
    '-32099': (call) => refusalOf(call, 'later', -32099),
  };
  for (const [name, refuse] of Object.entries(refusals)) {
    await withPast(
      1000,
      [{ logs: [madeUpMint()], count: 200, apart: 4 }],
      {},
      async ({ stack, node, owner }) => {
        node.add(rateLimited(15, refuse));
        const before = node.requests;
        const ms = await elapsedMs(async () => {
          await stack.poolOver(owner.config(1, { blockNumber: '0' }));
          await untilCoreHas(stack, '/tokens/transfers', 200);
        });
        printRow(
          `200 transactions at 15 calls a second, refused with ${name}`,
          `${node.requests - before} calls, ${figure(ms / 1000)} s`,
        );
      },
    );
  }
}

async function longHistory() {
  const [count, env] = [120_000, { RECHECK_SECONDS: '20' }];
  await withPast(
    4 * count,
    [{ logs: [madeUpMint()], count, apart: 4 }],
    { env },
    async ({ stack, owner }) => {
      await stack.poolOver(owner.config(1, { blockNumber: '0' }));
      await stack.ended('backfills', LIMIT_MS);
      await until(
        'the recheck',
        async () => !(await stack.hasCursors('backfillRecheck')),
        LIMIT_MS,
        500,
      );
      const sent = await stack.connector.metric('ff_events_delivered_total{event="token-mint"}');
      printRow(
        'A history of 120,000 transfers, and its recheck',
        `core is sent ${figure(Number(sent))}`,
      );
    },
  );
}

async function idlePool() {
  await withPast(0, [], { evmconnect: { confirmations: 20 } }, async ({ stack, node, owner }) => {
    node.add(
      changing(/getBlockBy/, (block) => block && { ...block, logsBloom: `0x${'f'.repeat(512)}` }),
    );
    await stack.poolOver(owner.config());
    await stack.ended('backfills');
    const [calls, head] = [node.requests, await stack.chain.head()];
    await sleep(60_000);
    const perBlock = (node.requests - calls) / ((await stack.chain.head()) - head);
    printRow(
      'An idle pool, with 20 confirmations and blooms of all ones',
      `${figure(perBlock)} calls a block`,
    );
  });
}

async function failover() {
  const nodes = [new FussyNode(), new FussyNode()] as const;
  await withStack({ reader: 'node', readerNodes: [...nodes] }, async (stack) => {
    const owner = await Outsider.deploy(stack.chain);
    await stack.poolOver(owner.config());
    await stack.ended('backfills');
    const faults: Record<string, (head: number) => Fault> = {
      'goes away': () => away,
      hangs: () => hanging,
      'refuses every call': () => refusing(/./),
      'hangs on its logs alone': () => on(/getLogs/, hanging),
      'stops syncing': (head) => syncedTo(() => head),
    };
    const isWell = async () =>
      (await stack.connector.root.ok('GET', '/status.json')).nodes[0].state === 'well';
    for (const [at, [name, fault]] of Object.entries(faults).entries()) {
      await until('the first node', isWell, LIMIT_MS);
      const mend = nodes[0].add(fault(await stack.chain.head()));
      const ms = await elapsedMs(() =>
        owner.mint().then(() => untilCoreHas(stack, '/tokens/transfers', at + 1)),
      );
      printRow(
        `A mint, just as the first of two nodes ${name}`,
        `in core after ${figure(ms / 1000)} s`,
      );
      mend();
    }
  });
}

export async function calls(names: string[]) {
  printHeader('Work', 'Measured');
  for (const [name, row] of Object.entries({
    approvals: oldApprovals,
    plans: ratePlans,
    long: longHistory,
    idle: idlePool,
    failover,
  }))
    if (names.length === 0 || names.includes(name)) await row();
}
