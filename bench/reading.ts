// What reading the chain costs each reader, and the other connector, at evmconnect's own timing.
import { setTimeout as sleep } from 'node:timers/promises';
import { toQuantity } from 'ethers';
import { shellCommand } from '../test/support/connector.js';
import { FussyNode } from '../test/support/fussy-node.js';
import { Outsider } from '../test/support/outsider.js';
import { Stack, type StackOptions } from '../test/support/stack.js';
import { until } from '../test/support/wait.js';
import { madeUpPast } from './made-up-past.js';
import { elapsedMs, figure, printHeader, printRow, residentMb } from './measure.js';

const BLOCKS_APART = 4;
const CONFIRMATIONS = 20;
const BLOCK_MS = 2000;
/** The slow ones are judged by what they deliver in this time. */
const HISTORY_LIMIT_MS = 90_000;
/** Half of the default `RECHECK_SECONDS`, which holds exactly one second look. */
const IDLE_MS = 150_000;

const { OTHER_CONNECTOR_COMMAND: other } = process.env;
const CONTENDERS: Record<string, StackOptions | undefined> = {
  node: { reader: 'node' },
  streams: { reader: 'streams' },
  other: other ? { reader: 'streams', command: shellCommand(other) } : undefined,
};

async function withStack<T>(options: StackOptions, work: (stack: Stack) => Promise<T>) {
  const stack = new Stack();
  try {
    return await work(await stack.start({ blockMs: BLOCK_MS, ...options }));
  } finally {
    await stack.stop();
  }
}

/** From the request for a pool until core has its history. */
function readHistory(contender: StackOptions, transfers: number, limitMs: number) {
  const node = new FussyNode();
  // anvil's first block has no parent, so the last mint's confirmations must come before it.
  const first = transfers * BLOCKS_APART + 2 * CONFIRMATIONS;
  const anvilArgs = ['--number', String(first)];
  const options = { ...contender, anvilArgs, evmconnect: { node, confirmations: CONFIRMATIONS } };
  return withStack(options, async (stack) => {
    const { chain, core, connector } = stack;
    const owner = await Outsider.deploy(chain);
    const genesis = await chain.anvil.provider.send('eth_getBlockByNumber', [
      toQuantity(first),
      false,
    ]);
    node.add(madeUpPast(owner.address, genesis, { mints: transfers, blocksApart: BLOCKS_APART }));
    // evmconnect reads the last 500 blocks with a filter, which knows nothing of the made-up ones.
    await chain.mine(600);
    // It also fetches each new block, which should be over before the clock starts.
    await sleep(5000);
    node.delayMs = 30;

    let delivered = 0;
    const callsBefore = node.requests;
    const ms = await elapsedMs(async () => {
      const config = owner.config(1, { blockNumber: '0' });
      await core.api.ok('POST', '/tokens/pools', { name: 'old', type: 'fungible', config });
      const hasAll = async () => (delivered = await stack.count('/tokens/transfers')) >= transfers;
      await until('the history', hasAll, limitMs, 250).catch(() => undefined);
    });
    const calls = node.requests - callsBefore;
    return { delivered, ms, calls, peakMb: residentMb(connector.pid, 'peak') };
  });
}

function chosen(names: string[]) {
  return Object.entries(CONTENDERS).flatMap(([name, options]) =>
    options && (names.length === 0 || names.includes(name)) ? [{ name, options }] : [],
  );
}

/** With 20 confirmations, and the node 30 ms away. */
export async function history(names: string[], sizes: number[]) {
  printHeader(
    'Reader',
    'Transfers',
    'Time',
    'Transfers/s',
    'Node calls',
    "Connector's peak memory",
  );
  for (const { name, options } of chosen(names)) {
    const isFast = name === 'node';
    for (const size of isFast ? sizes : sizes.slice(0, 1)) {
      const limitMs = isFast ? 10 * HISTORY_LIMIT_MS : HISTORY_LIMIT_MS;
      const { delivered, ms, calls, peakMb } = await readHistory(options, size, limitMs);
      printRow(
        name,
        `${delivered} of ${size}`,
        `${figure(ms / 1000)} s`,
        figure((1000 * delivered) / ms),
        figure(calls),
        `${figure(peakMb)} MB`,
      );
    }
  }
}

/** Each contract has one pool, and no events. evmconnect's calls count too. */
export async function idle(names: string[], sizes: number[]) {
  printHeader('Reader', ...sizes.map((size) => `Node calls/s, contracts: ${size}`));
  for (const { name, options } of chosen(names)) {
    const node = new FussyNode();
    await withStack({ ...options, evmconnect: { node } }, async (stack) => {
      const rates: string[] = [];
      let contracts = 0;
      for (const size of sizes) {
        for (; contracts < size; contracts++) {
          const config = (await Outsider.deploy(stack.chain)).config();
          const pool = { name: `pool${contracts}`, type: 'fungible', config };
          await stack.core.api.ok('POST', '/tokens/pools', pool);
        }
        await stack.historiesEnded(600_000);
        // The other connector does not say when it has settled.
        await sleep(5000);
        const before = node.requests;
        const ms = await elapsedMs(() => sleep(IDLE_MS));
        rates.push(figure((1000 * (node.requests - before)) / ms));
      }
      printRow(name, ...rates);
    });
  }
}
