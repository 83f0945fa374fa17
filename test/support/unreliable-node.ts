import { randomFrom, SEED } from './chaos.js';
import { HttpRefusal, refusalOf, type Fault, type FussyNode } from './fussy-node.js';
import { forked, lagging, losingTheAnswer } from './node-faults.js';

/**
 * The calls whose failure evmconnect gets over at once. A lost answer to a send costs it the
 * receipt for ever, and a block that it misses holds up its transactions for a minute.
 */
const SURVIVABLE = /^eth_(call|estimateGas|getTransactionReceipt|getTransactionCount)$/;

/**
 * Each call may reach a bad replica, for as long as the test lasts.
 * @param shared the node of evmconnect and the connector
 * @param all in front of that, for the connector alone
 * @returns how often each fault has struck
 */
export function makeUnreliable(shared: FussyNode, all: FussyNode[], confirmations: number) {
  const random = randomFrom(SEED + 4);
  const counts: Record<string, number> = {};
  function strike(node: FussyNode, name: string, oneIn: number, fault: Fault, methods = /./) {
    counts[name] = 0;
    node.add((request, usual) => {
      if (!methods.test(request.method) || random.below(oneIn) > 0) return usual();
      counts[name] = Number(counts[name]) + 1;
      return fault(request, usual);
    });
  }
  const refusing: Fault = (request) => refusalOf(request, 'the upstream is unavailable');
  const throttling: Fault = () => {
    throw new HttpRefusal(429, { 'retry-after': '1' });
  };

  strike(shared, 'answers lost to evmconnect', 100, losingTheAnswer, SURVIVABLE);
  strike(shared, 'calls refused to evmconnect', 100, refusing, SURVIVABLE);
  for (const ours of all) {
    strike(ours, 'forks', 5, forked(confirmations / 2));
    // Further than the confirmations, or no log would be missing.
    strike(ours, 'lags', 10, lagging(confirmations + 10));
    // One bad call spoils its whole batch, so those that come in batches fail less often.
    const SINGLE = /^eth_(getLogs|blockNumber)$/;
    strike(ours, 'lost answers', 20, losingTheAnswer, SINGLE);
    strike(ours, 'lost batches', 500, losingTheAnswer);
    strike(ours, '429s', 40, throttling, SINGLE);
    strike(ours, 'refusals', 30, refusing);
  }
  return counts;
}
