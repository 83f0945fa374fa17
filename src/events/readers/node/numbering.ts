import type { RawLog } from '../../../node/answers.js';
import { NodeError } from '../../../node/node-error.js';
import { Node } from '../../../node/node.js';
import type { Filter, Found } from './log-queries.js';

/** One transaction's logs, as a node has numbered them. */
interface Sample {
  filter: Filter;
  transactionHash: string;
  numbers: string[];
  agreed: Set<Node>;
  author: Node;
}

/**
 * Core counts a log once for each id, and nodes number logs in different ways. So the node that gives
 * ids first sets the way, and another must repeat some of those before it gives any.
 */
export class Numbering {
  /** The latest of each weight. */
  private readonly samples = new Map<number, Sample>();

  /**
   * @param logs the node's answer for `filter`, in chain order
   * @throws NodeError, and leaves the node out, if it numbers differently
   */
  async accept(
    node: Node,
    filter: Filter,
    logs: RawLog[],
    find: (filter: Filter) => Promise<Found>,
  ): Promise<void> {
    for (const sample of logs.length > 0 ? this.samples.values() : []) {
      if (sample.agreed.has(node)) continue;
      const { transactionHash, author } = sample;
      const numbers = numbersIn((await find(sample.filter)).logs, transactionHash);
      // An omission shows nothing.
      if (numbers.length !== sample.numbers.length) continue;
      if (String(numbers) !== String(sample.numbers)) {
        node.misnumbering = `the node gives a log of ${transactionHash} other indexes than ${author.name} has, so core would count it twice`;
        throw new NodeError('refused', node.misnumbering);
      }
      sample.agreed.add(node);
    }
    for (const [weight, { transactionHash, blockNumber }] of new Map(
      logs.map((log, at) => [weightOf(log, logs[at - 1]), log]),
    )) {
      const { contract, topics } = filter;
      this.samples.set(weight, {
        filter: { contract, topics, from: blockNumber, to: blockNumber },
        transactionHash,
        numbers: numbersIn(logs, transactionHash),
        agreed: new Set([node]),
        author: node,
      });
    }
  }
}

/** How surely a log would show a difference: counting by block and by transaction differ only after another's logs. */
function weightOf(
  { transactionHash, transactionIndex, logIndex, blockNumber }: RawLog,
  before?: RawLog,
): number {
  if (transactionIndex === 0 || before?.transactionHash === transactionHash) return 0;
  return logIndex > 0 || before?.blockNumber === blockNumber ? 2 : 1;
}

function numbersIn(logs: RawLog[], hash: string): string[] {
  return logs
    .filter(({ transactionHash }) => transactionHash === hash)
    .map((log) => `${log.transactionIndex}/${log.logIndex}`);
}
