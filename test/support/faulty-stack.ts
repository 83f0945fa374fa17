import type { TestContext } from 'vitest';
import { FussyNode } from './fussy-node.js';
import type { Json } from './http.js';
import { watchBlockFetches } from './node-faults.js';
import { Outsider } from './outsider.js';
import type { Env } from './program.js';
import { stackFor } from './stack.js';

interface Options {
  confirmations?: number;
  blockMs?: number;
  env?: Env;
}

/** A real stack behind a node that a test makes misbehave, and an outsider's contract. */
export async function faultyStack(context: TestContext, options: Options = {}) {
  const { confirmations = 0, blockMs } = options;
  const node = new FussyNode();
  const env = { RECHECK_SECONDS: '20', ...options.env };
  const stack = await stackFor(context, { env, evmconnect: { node, confirmations }, blockMs });
  const owner = await Outsider.deploy(stack.chain);
  let pool: Json;
  let strikes = 0;
  const evmconnectReaches = watchBlockFetches(node);

  const createPool = async () => void (pool = await stack.poolOver(owner.config()));
  async function expectWhole(withinMs = 90_000) {
    const { core, chain } = await stack.ledgers(pool, withinMs);
    // An open history tells a delay from a loss.
    context.expect(core, JSON.stringify(await stack.poolStates())).toEqual(chain);
  }
  return {
    stack,
    node,
    owner,
    createPool,
    /** Passes a fault's condition on, and counts it if it holds. */
    strikesIf: (condition: boolean) => condition && ++strikes > 0,
    async expectWholeDespiteIt(withinMs?: number) {
      await expectWhole(withinMs);
      context.expect(strikes, 'times that the fault struck').toBeGreaterThan(0);
    },
    /** Leaves no history open that could make up for a loss of new events. */
    async startLive() {
      await owner.mixed(3);
      await createPool();
      await expectWhole();
      await stack.ended('backfills');
    },
    /** Mints that far apart, with an approval, all confirmed. @returns their blocks */
    async makeHistory(mints: number, blocksApart: number) {
      const blocks: number[] = [];
      await owner.mixed(3);
      while (blocks.length < mints) {
        blocks.push(await owner.mint());
        await stack.chain.mine(blocksApart - 1);
      }
      await stack.chain.mine(confirmations);
      // Or the connector would take the history for new blocks.
      await evmconnectReaches(await stack.chain.head());
      return blocks;
    },
  };
}
