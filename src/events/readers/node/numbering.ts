import type { RawLog } from '../../../node/answers.js';
import { NodeError, retryBriefly } from '../../../node/node-error.js';
import { Node } from '../../../node/node.js';
import { groupBy } from '../../../plumbing/group-by.js';
import { upTo, type Filter, type FoundLogs } from './log-queries.js';
import { numbersOf } from './omitted-logs.js';

type Find = (node: Node, filter: Filter) => Promise<FoundLogs>;

/** One transaction's logs, as a node has given them. */
interface Sample {
  filter: Filter;
  logs: RawLog[];
  node: Node;
  agreed: Set<Node>;
}

/** Core counts a log once for each id, and nodes number logs in different ways. This finds those that do. */
export class Numbering {
  /** Of the logs that have been given: the latest of each `likelihood`. */
  private readonly samples = new Map<number, Sample>();

  /**
   * Before a node gives ids, it must repeat some that others have given. Those may be away by now.
   * @throws NodeError, and leaves the node out, if it does not
   */
  async admit(node: Node, { contract, topics }: Filter, logs: RawLog[], find: Find): Promise<void> {
    for (const sample of this.samples.values()) {
      if (sample.agreed.has(node)) continue;
      const [differing] = differences(sample.logs, (await find(node, sample.filter)).logs);
      if (differing) throw leaveOut(node, sample.node, differing);
      sample.agreed.add(node);
    }
    for (const [key, one] of new Map(logs.map((log, at) => [likelihood(log, logs[at - 1]), log]))) {
      const filter = { contract, topics, from: one.blockNumber, to: one.blockNumber };
      // Without their `data`, which can be large.
      const ofTransaction = logs.flatMap((log) =>
        log.transactionHash === one.transactionHash ? { ...log, data: '' } : [],
      );
      this.samples.set(key, { filter, logs: ofTransaction, node, agreed: new Set([node]) });
    }
  }
}

/**
 * For logs that core may have had from another node. It keeps only the transactions that all nodes number
 * alike: of the rest, core has the ids of the first reading.
 * @param nodes in the order of the list
 * @param firstReader the node of the first reading, if that was in this process
 */
export async function agreedPart(
  node: Node,
  answer: FoundLogs,
  filter: Filter,
  { nodes, firstReader, find }: { nodes: Node[]; firstReader?: Node; find: Find },
): Promise<FoundLogs> {
  // Just after a start, one may not have answered yet.
  await Promise.all(nodes.filter(({ head, fault }) => !head && !fault).map((one) => one.poll()));
  const able = nodes.filter((one) => one.isReachable && one.confirmed >= answer.through);
  for (const other of able.filter((one) => one !== node)) {
    const from = answer.logs[0]?.blockNumber;
    if (from === undefined || node === firstReader) break;
    // A node that keeps failing must not stop the recheck.
    const same = { ...filter, from, to: answer.through };
    const theirs = await retryBriefly(() => find(other, same)).catch(() => undefined);
    if (!theirs) continue;
    const differing = differences(answer.logs, theirs.logs);
    const isOutranked =
      other === firstReader || (!other.misnumbering && nodes.indexOf(other) < nodes.indexOf(node));
    if (differing[0] && isOutranked) throw leaveOut(node, other, differing[0]);
    if (differing[0]) leaveOut(other, node, differing[0]);
    const logs = answer.logs.filter(({ transactionHash }) => !differing.includes(transactionHash));
    answer = upTo({ ...answer, logs }, theirs.through);
  }
  return answer;
}

function leaveOut(node: Node, other: Node, hash: string): NodeError {
  const reason = `the node gives a log of ${hash} other indexes than ${other.name} does, so core would count it twice`;
  node.complain('misnumbering', reason);
  return new NodeError('refused', reason);
}

/** The hashes of the transactions that are numbered differently. An omission or a fork shows nothing. */
function differences(ours: RawLog[], theirs: RawLog[]): string[] {
  const keyOf = (log: RawLog): string => log.blockHash + log.transactionHash;
  const others = groupBy(theirs, keyOf);
  return [...groupBy(ours, keyOf)].flatMap(([key, logs]) => {
    const same = others.get(key) ?? [];
    const differs =
      same.length === logs.length && String(same.map(numbersOf)) !== String(logs.map(numbersOf));
    return differs ? (logs[0]?.transactionHash ?? []) : [];
  });
}

/** How surely a log would show a difference: counting by block and by transaction differ only after another's logs. */
function likelihood(log: RawLog, before?: RawLog): number {
  if (log.transactionIndex === 0 || before?.transactionHash === log.transactionHash) return 0;
  return log.logIndex > 0 || before?.blockNumber === log.blockNumber ? 2 : 1;
}
