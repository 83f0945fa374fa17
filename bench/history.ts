// How fast a pool's history arrives, with 20 confirmations and the node 30 ms away.
import { deepStrictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { ALICE } from '../test/support/chain.js';
import { ROOT } from '../test/support/connector.js';
import { FussyNode } from '../test/support/fussy-node.js';
import { madeUpMint, madeUpPast } from '../test/support/made-up-past.js';
import { Outsider } from '../test/support/outsider.js';
import type { Stack, StackOptions } from '../test/support/stack.js';
import { until } from '../test/support/wait.js';
import {
  cpuMs,
  elapsedMs,
  median,
  printHeader,
  printRow,
  range,
  residentMb,
  runs,
} from './measure.js';
import { chosen, NODE_DELAY_MS, withStack } from './reading.js';

/** Of the bare script's rate, to core. */
const LEAST_RATIO = 0.6;
const BLOCKS_APART = 4;
const CONFIRMATIONS = 20;
/** The slow ones are judged by what they deliver in this time. */
const SLOW_LIMIT_MS = 90_000;
const FAST_LIMIT_MS = 900_000;

const BARE: StackOptions = {
  reader: 'node',
  command: [
    process.execPath,
    `--import=${import.meta.resolve('tsx')}`,
    `${ROOT}bench/bare-forwarder.ts`,
  ],
};

interface Consumer {
  createPool(config: object): Promise<unknown>;
  transfers(): Promise<number> | number;
  /** How often `transfers` can be asked without slowing the run. */
  pollMs: number;
  events?(): unknown[];
}

const CONSUMERS = {
  core: async (stack: Stack): Promise<Consumer> => ({
    createPool: (config) =>
      stack.core.api.ok('POST', '/tokens/pools', { name: 'old', type: 'fungible', config }),
    transfers: () => stack.count('/tokens/transfers'),
    pollMs: 100,
  }),

  /** Core takes most of a history's time, and so hides what the connector takes. */
  'acks at once': async ({ connector }: Stack): Promise<Consumer> => {
    const namespace = 'bench';
    const client = await connector.join(namespace);
    return {
      async createPool(config) {
        const request = { namespace, type: 'fungible', signer: ALICE, config };
        const { poolLocator } = await connector.api.ok('POST', '/createpool', request);
        await connector.api.ok('POST', '/activatepool', { namespace, poolLocator, config });
      },
      transfers: () => client.batches.reduce((sum, { data }) => sum + data.events.length, 0),
      pollMs: 5,
      events: () => client.events,
    };
  },
};
type ConsumerName = keyof typeof CONSUMERS;

/** Polls alone make about five calls in this time. */
async function isQuiet(node: FussyNode) {
  const before = node.requests;
  await sleep(2000);
  return node.requests - before < 15;
}

/** From the request for a pool until the consumer has its history. */
function readHistory(contender: StackOptions, to: ConsumerName, size: number, limitMs: number) {
  const node = new FussyNode();
  // anvil's first block has no parent, so the last mint's confirmations must come before it.
  const first = size * BLOCKS_APART + 2 * CONFIRMATIONS;
  // With one time for that block, every run has the same events.
  const anvilArgs = ['--number', String(first), '--timestamp', '1700000000'];
  const options = { ...contender, anvilArgs, evmconnect: { node, confirmations: CONFIRMATIONS } };
  return withStack(options, async (stack) => {
    const { chain, connector } = stack;
    const owner = await Outsider.deploy(chain);
    const mints = {
      address: owner.address,
      logs: [madeUpMint()],
      count: size,
      apart: BLOCKS_APART,
    };
    node.add(madeUpPast(await chain.block(first), mints));
    const consumer = await CONSUMERS[to](stack);
    // evmconnect reads the last 500 blocks with a filter, which knows nothing of the made-up ones.
    await chain.mine(600);
    // It also fetches each new block, which should be over before the clock starts.
    await until('evmconnect to go quiet', () => isQuiet(node), 120_000);
    node.delayMs = NODE_DELAY_MS;

    let delivered = 0;
    const [callsBefore, cpuBefore] = [node.requests, cpuMs(connector.pid)];
    const ms = await elapsedMs(async () => {
      await consumer.createPool(owner.config(1, { blockNumber: '0' }));
      const hasAll = async () => (delivered = await consumer.transfers()) >= size;
      await until('the history', hasAll, limitMs, consumer.pollMs).catch(() => undefined);
    });
    return {
      delivered,
      perSecond: (1000 * delivered) / ms,
      calls: node.requests - callsBefore,
      cpuSeconds: (cpuMs(connector.pid) - cpuBefore) / 1000,
      peakMb: residentMb(connector.pid, 'peak'),
      events: consumer.events?.(),
    };
  });
}

function cellsOf(all: Omit<Awaited<ReturnType<typeof readHistory>>, 'events'>[]) {
  return [
    range(all, (one) => one.delivered),
    range(all, (one) => one.perSecond),
    range(all, (one) => one.calls),
    range(all, (one) => one.cpuSeconds, ' s'),
    range(all, (one) => one.peakMb, ' MB'),
  ];
}

/** @returns the node reader's middle share of the bare script's rate */
async function againstBareScript(options: StackOptions, to: ConsumerName, size: number) {
  const pairs = await runs(async () => {
    const { events: expected, ...bare } = await readHistory(BARE, to, size, FAST_LIMIT_MS);
    const { events, ...ours } = await readHistory(options, to, size, FAST_LIMIT_MS);
    if (bare.delivered !== size || ours.delivered !== size)
      throw new Error('A history did not arrive whole.');
    deepStrictEqual(events, expected, 'The bare script and the connector sent other events.');
    return { bare, ours, ratio: ours.perSecond / bare.perSecond };
  });
  const ratios = pairs.map(({ ratio }) => ratio);
  printRow('bare script', to, ...cellsOf(pairs.map(({ bare }) => bare)), '');
  printRow('node', to, ...cellsOf(pairs.map(({ ours }) => ours)), range(ratios, Number));
  return median(ratios);
}

export async function history(names: string[], sizes: number[]) {
  const measures = ['Transfers', 'Transfers/s', 'Node calls', 'CPU', 'Peak memory'];
  printHeader('Reader', 'Consumer', ...measures, "Of the bare script's rate");
  for (const { name, options } of chosen(names)) {
    if (name !== 'node') {
      const all = await runs(() => readHistory(options, 'core', Number(sizes[0]), SLOW_LIMIT_MS));
      printRow(name, 'core', ...cellsOf(all), '');
      continue;
    }
    for (const size of sizes) {
      if ((await againstBareScript(options, 'core', size)) < LEAST_RATIO) {
        console.error(`${size} transfers reached core at under ${LEAST_RATIO} of the bare rate.`);
        process.exitCode = 1;
      }
      await againstBareScript(options, 'acks at once', size);
    }
  }
}
