import { isDeepStrictEqual } from 'node:util';
import type { RawLog } from '../../../node/answers.js';
import { NodeApi, type LogFilter } from '../../../node/node-api.js';
import { NodeError, retryBriefly, undefinedIfAnswered } from '../../../node/node-error.js';
import type { Priority } from '../../../node/rpc-client.js';
import { groupBy } from '../../../plumbing/group-by.js';
import type { FoundLogs } from './log-queries.js';

/** An answer with fewer logs is taken not to have been cut short. */
const SMALLEST_CAP = 10;
const NEIGHBOURS = 16;

/** The ways in which `eth_getLogs` may number a log: as its receipt does, or through its block. */
const WAYS_TO_COUNT: ((log: RawLog, placeInBlock: number) => RawLog)[] = [
  (log) => log,
  (log, placeInBlock) => ({ ...log, logIndex: placeInBlock }),
];

/**
 * A node may cut an answer short and not say so. Then only the blocks before its last are whole.
 * @returns each log once, in chain order
 */
export async function wholePart(
  answer: RawLog[],
  filter: Required<LogFilter>,
  node: NodeApi,
  priority: Priority,
): Promise<Pick<FoundLogs, 'logs' | 'through' | 'isUnproven'>> {
  const { contracts, topics, from, to } = filter;
  const wasAskedFor = ({ address, topics: [topic = ''], removed }: RawLog): boolean =>
    contracts.includes(address) && topics.includes(topic) && !removed;
  const logs = inChainOrder(answer.filter(wasAskedFor));
  if (answer.length < SMALLEST_CAP) return { logs, through: to };
  const last = answer.reduce((most, { blockNumber }) => Math.max(most, blockNumber), from);
  if (last > from) return { logs, through: Math.min(to, last - 1) };

  const inReceipts = await retryBriefly(() => node.logsInReceipts(from, priority)).catch(
    undefinedIfAnswered,
  );
  const omitted = inReceipts && omittedLogs(logs, inReceipts, wasAskedFor);
  if (omitted) return { logs: inChainOrder([...logs, ...omitted]), through: from };
  // geth forgets old receipts. A node that cuts at this length gives no more when it is asked for more.
  const anyLogs = { from: Math.max(0, from - NEIGHBOURS), to: from };
  const { logs: wider = [] } =
    (await node.logs(anyLogs, priority).catch(undefinedIfAnswered)) ?? {};
  const hasOthers = wider.some((log) => log.blockNumber < from || !wasAskedFor(log));
  if (wider.length === answer.length && hasOthers)
    throw cutShort(from, 'it has no receipts for the rest');
  return { logs, through: from, isUnproven: wider.length <= answer.length };
}

/**
 * The logs that an answer to `eth_getLogs` has left out of one block. A node may number its receipts
 * in another way, and core counts a log once for each id. So a transaction's logs are matched by
 * counting them, and omitted ones are numbered only as the answer proves that it would have.
 *
 * @param given the block's logs in the answer, each once
 * @param inReceipts all the block's logs, in order
 * @throws NodeError if the answer proves no numbering
 */
function omittedLogs(
  given: RawLog[],
  inReceipts: RawLog[],
  wasAskedFor: (log: RawLog) => boolean,
): RawLog[] {
  const answered = groupBy(given, (log) => log.transactionHash);
  const expected = groupBy(inReceipts.filter(wasAskedFor), (log) => log.transactionHash);
  if ([...expected].every(([hash, logs]) => logs.length <= (answered.get(hash)?.length ?? 0)))
    return [];

  // A system log has no receipt.
  const known = new Set(given.filter((log) => expected.has(log.transactionHash)).map(numbersOf));
  const [omitted, ...alternatives] = WAYS_TO_COUNT.flatMap((numbering) => {
    const all = inReceipts.map(numbering).filter(wasAskedFor);
    const rest = all.filter((log) => !known.has(numbersOf(log)));
    return known.size > 0 && all.length - rest.length === known.size ? [rest] : [];
  });
  if (omitted && alternatives.every((other) => isDeepStrictEqual(other, omitted))) return omitted;
  throw cutShort(given[0]?.blockNumber, 'its receipts may number the rest differently');
}

function cutShort(block: number | undefined, why: string): NodeError {
  const symptom = `the node cuts the logs of block ${String(block)} short, and ${why}`;
  return new NodeError('absent', `${symptom}: raise its limit on logs, or use another node`);
}

function inChainOrder(logs: RawLog[]): RawLog[] {
  const compare = (a: RawLog, b: RawLog): number =>
    a.blockNumber - b.blockNumber ||
    a.transactionIndex - b.transactionIndex ||
    a.logIndex - b.logIndex;
  const sorted = logs.toSorted(compare);
  return sorted.filter((log, at) => at === 0 || compare(sorted[at - 1] as RawLog, log) !== 0);
}

export function numbersOf({ transactionHash, transactionIndex, logIndex }: RawLog): string {
  return [transactionHash, transactionIndex, logIndex].join();
}
