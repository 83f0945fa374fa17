import type { Chain } from './chain.js';
import type { Program } from './program.js';
import { until } from './wait.js';

const STEP = 20;
const BLOCK_POLL = /<-- eth_getFilterChanges .* role=blocklistener/g;

/**
 * Lets blocks pass without a leap, in which evmconnect would drop the events that wait for
 * confirmations.  Only a recheck makes up for that.
 * @param evmconnect started as `verbose`
 */
export async function mineInSteps(chain: Chain, evmconnect: Program, blocks: number) {
  const polls = () => evmconnect.output.match(BLOCK_POLL)?.length ?? 0;
  for (let left = blocks; left > 0; left -= STEP) {
    await chain.mine(Math.min(left, STEP));
    const before = polls();
    // The first may have been on its way already.
    await until('evmconnect to see the blocks', () => polls() >= before + 2);
  }
}
