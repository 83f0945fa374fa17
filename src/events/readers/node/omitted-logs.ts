import { isDeepStrictEqual } from 'node:util';
import { type RawLog } from '../../../node/answers.js';
import { NodeError } from '../../../node/node-error.js';
import { groupBy } from '../../../validation/group-by.js';

/** The ways in which `eth_getLogs` may number a log: as its receipt does, or through its block. */
const NUMBERINGS: ((log: RawLog, placeInBlock: number) => RawLog)[] = [
  (log) => log,
  (log, placeInBlock) => ({ ...log, logIndex: placeInBlock }),
];

/**
 * The logs that an answer to `eth_getLogs` has left out of one block. A node may number its receipts
 * in another way, and core counts a log once for each id. So a transaction's logs are matched by
 * counting them, and omitted ones are numbered only as the answer proves that it would have.
 *
 * @param given the block's logs in the answer, each once
 * @param inReceipts all the block's logs, in order
 * @throws NodeError if the answer proves no numbering
 */
export function omittedLogs(
  given: RawLog[],
  inReceipts: RawLog[],
  wasAskedFor: (log: RawLog) => boolean,
): RawLog[] {
  const [answered, expected] = [
    byTransaction(given),
    byTransaction(inReceipts.filter(wasAskedFor)),
  ];
  if ([...expected].every(([hash, logs]) => logs.length <= (answered.get(hash)?.length ?? 0)))
    return [];

  // A system log has no receipt.
  const known = new Set(given.filter((log) => expected.has(log.transactionHash)).map(numbersOf));
  const [omitted, ...alternatives] = NUMBERINGS.flatMap((numbering) => {
    const all = inReceipts.map(numbering).filter(wasAskedFor);
    const rest = all.filter((log) => !known.has(numbersOf(log)));
    return known.size > 0 && all.length - rest.length === known.size ? [rest] : [];
  });
  if (omitted && alternatives.every((other) => isDeepStrictEqual(other, omitted))) return omitted;
  throw new NodeError(
    'refused',
    `the node cuts the logs of block ${String(given[0]?.blockNumber)} short, and its receipts may number the rest differently: raise its limit on logs, or use another node`,
  );
}

function byTransaction(logs: RawLog[]): Map<string, RawLog[]> {
  return groupBy(logs, ({ transactionHash }) => transactionHash);
}

function numbersOf({ transactionHash, transactionIndex, logIndex }: RawLog): string {
  return [transactionHash, transactionIndex, logIndex].join();
}
