// Each reader, and the other connector, at evmconnect's own timing, and what they cost when idle.
import { setTimeout as sleep } from 'node:timers/promises';
import { shellCommand } from '../test/support/connector.js';
import { FussyNode } from '../test/support/fussy-node.js';
import { Outsider } from '../test/support/outsider.js';
import { Stack, type StackOptions } from '../test/support/stack.js';
import { elapsedMs, figure, printHeader, printRow } from './measure.js';

export const NODE_DELAY_MS = 30;
const BLOCK_MS = 2000;
/** Half of the default `RECHECK_SECONDS`, which holds exactly one recheck. */
const IDLE_MS = 150_000;

const { OTHER_CONNECTOR_COMMAND: other } = process.env;
const CONTENDERS: Record<string, StackOptions | undefined> = {
  node: { reader: 'node' },
  streams: { reader: 'streams' },
  other: other ? { reader: 'streams', command: shellCommand(other) } : undefined,
};

export async function withStack<T>(options: StackOptions, work: (stack: Stack) => Promise<T>) {
  const stack = new Stack();
  try {
    return await work(await stack.start({ blockMs: BLOCK_MS, ...options }));
  } finally {
    await stack.stop();
  }
}

export function chosen(names: string[]) {
  return Object.entries(CONTENDERS).flatMap(([name, options]) =>
    options && (names.length === 0 || names.includes(name)) ? [{ name, options }] : [],
  );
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
        await stack.ended('history streams', 600_000);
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
