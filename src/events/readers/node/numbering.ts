import type { RawLog } from '../../../node/answers.js';
import { NodeError } from '../../../node/node-error.js';
import { Node } from '../../../node/node.js';
import type { Priority } from '../../../node/rpc-client.js';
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

  /** @param find asks one node */
  constructor(
    private readonly find: (node: Node, filter: Filter, priority: Priority) => Promise<Found>,
  ) {}

  /**
   * @param logs the node's answer for `filter`, in chain order
   * @param senior a node that may have given these logs to an earlier process
   * @throws NodeError, and leaves the node out, if it numbers differently
   */
  async accept(
    node: Node,
    filter: Filter,
    logs: RawLog[],
    priority: Priority,
    senior?: Node,
  ): Promise<void> {
    const own = samplesOf(node, filter, logs);
    for (const [weight, sample] of own) {
      if (!senior || this.samples.has(weight)) continue;
      const numbers = await this.numbersAt(senior, sample, priority);
      if (numbers)
        this.samples.set(weight, { ...sample, numbers, author: senior, agreed: new Set([senior]) });
    }
    for (const sample of logs.length > 0 ? this.samples.values() : []) {
      const numbers = !sample.agreed.has(node) && (await this.numbersAt(node, sample, priority));
      if (!numbers) continue;
      if (String(numbers) !== String(sample.numbers)) {
        node.misnumbering = `the node gives a log of ${sample.transactionHash} other indexes than ${sample.author.name} does, so core would count it twice`;
        throw new NodeError('refused', node.misnumbering);
      }
      sample.agreed.add(node);
    }
    for (const [weight, sample] of own) this.samples.set(weight, sample);
  }

  /** Undefined if it omits some of those logs, which shows nothing. */
  private async numbersAt(
    node: Node,
    sample: Sample,
    priority: Priority,
  ): Promise<string[] | undefined> {
    const numbers = numbersIn(
      (await this.find(node, sample.filter, priority)).logs,
      sample.transactionHash,
    );
    return numbers.length === sample.numbers.length ? numbers : undefined;
  }
}

/** By weight, the last of each. */
function samplesOf(author: Node, { contract, topics }: Filter, logs: RawLog[]): [number, Sample][] {
  const byWeight = new Map(logs.map((log, at) => [weightOf(log, logs[at - 1]), log]));
  return Array.from(byWeight, ([weight, { transactionHash, blockNumber: block }]) => {
    const [filter, numbers] = [
      { contract, topics, from: block, to: block },
      numbersIn(logs, transactionHash),
    ];
    return [weight, { filter, transactionHash, numbers, author, agreed: new Set([author]) }];
  });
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
