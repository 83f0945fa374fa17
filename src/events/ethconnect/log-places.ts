import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { OpenTransactions } from '../../store/records.js';

export interface Placed {
  logs: ListenerLog[];
  open: OpenTransactions;
}

/**
 * ethconnect's `logIndex` is a position in the poll that brought the log, and core counts a log once
 * for each index. A poll holds whole blocks, so a log's place among its listener's logs of the same
 * transaction is the same in every poll. This makes that its `logIndex`.
 *
 * @param before what the batch before this one has left open. Without it, the logs keep their indexes:
 * an earlier connector may have given core this batch.
 */
export function withPlaces(batch: ListenerLog[], before: OpenTransactions | undefined): Placed {
  const open = { ...before };
  const logs = batch.map((log) => {
    const [transaction, position] = [transactionOf(log), Number(log.info.logIndex)];
    const last = open[log.listenerId];
    // A position of 0 begins a new poll, which may bring the same transaction again.
    const goesOn = position > 0 && last?.transaction === transaction;
    const first = goesOn ? last.first : before ? position : 0;
    open[log.listenerId] = { transaction, first };
    return { ...log, info: { ...log.info, logIndex: String(position - first) } };
  });
  const newest = batch.at(-1);
  const stillOpen = Object.entries(open).filter(
    ([, one]) => newest && one.transaction === transactionOf(newest),
  );
  return { logs, open: Object.fromEntries(stillOpen) };
}

/** After a fork, a poll can bring the same transaction again, in another block and not at its start. */
function transactionOf({ blockHash, info }: ListenerLog): string {
  return [blockHash, info.transactionHash].join();
}
