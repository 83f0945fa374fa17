import { CATCH_UP_BLOCKS } from '../../../blockchain/streams/margins.js';
import type { ListenerLog } from '../../../blockchain/streams/parse-event.js';
import type { Listener } from '../../../blockchain/streams/records.js';
import { blockOf, minedAt } from '../../../erc1155/position.js';

/** For each page of a listener that catches up, and once more for a poll. Both are generous. */
const SCAN_MS = 1000;

/**
 * What a stream has still to deliver. A checkpoint says only how far a listener has scanned. But logs
 * queue up in the order of the chain, so the batch that waits shows where the acks have ended.
 */
export class Backlog {
  /**
   * @param scannedTo by listener, the first block whose logs it has not found or not confirmed
   * @param logs of the batch that waits; none if the stream is silent
   * @param isRestarted evmconnect has had no ack since it started, so it sends its last blocks again
   */
  constructor(
    private readonly listeners: Listener[],
    private readonly scannedTo: Map<string, number>,
    private readonly logs: ListenerLog[],
    private readonly isRestarted: boolean,
  ) {}

  /** Whether the batch shows where the acks of these listeners have ended. Otherwise it is a lower bound. */
  isExactFor(siblings: Listener[]): boolean {
    return this.logs.length > 0 && !this.isRestarted && !this.isGuessFor(siblings);
  }

  /**
   * The first block of which `listener` may have logs that have not been acked.
   * @param siblings the listeners that were made together with it
   */
  firstBlockOf(listener: Listener, siblings: Listener[]): number | undefined {
    const [next, scanned] = [this.nextLogFor(siblings), this.scannedTo.get(listener.id)];
    if (!next) return scanned ?? listener.fromBlock;
    // One that catches up queues its logs out of turn, and can have scanned far past them.
    const block = blockOf(next);
    const { fromBlock = block, createdAt = 0 } = listener;
    const catchUpMs = (Math.max(0, block - fromBlock) / CATCH_UP_BLOCKS + 1) * SCAN_MS;
    const isYoung = createdAt + catchUpMs > timeOf(next);
    return isYoung || isFarBehind(scanned, block) ? fromBlock : Math.max(block, fromBlock);
  }

  /** As `firstBlockOf`, where it is worse to take an acked log for a new one than the reverse. */
  firstUnackedBlockOf(listener: Listener, siblings: Listener[]): number | undefined {
    if (this.isGuessFor(siblings)) return this.scannedTo.get(listener.id);
    return this.firstBlockOf(listener, siblings);
  }

  /** As `firstBlockOf`, where it is worse to send a log again than to miss one of a history. */
  firstNewBlockOf(listener: Listener, siblings: Listener[]): number {
    const [next, scanned = 0] = [this.nextLogFor(siblings), this.scannedTo.get(listener.id)];
    return !next || isFarBehind(scanned, blockOf(next)) ? scanned : blockOf(next);
  }

  /** With only another pool's history to go by. */
  private isGuessFor(siblings: Listener[]): boolean {
    const next = this.nextLogFor(siblings);
    return !!next && this.isHistory(next) && !siblings.some(({ id }) => id === next.listenerId);
  }

  private nextLogFor(listeners: Listener[]): ListenerLog | undefined {
    const own = this.logs.find(({ listenerId }) => listeners.some(({ id }) => id === listenerId));
    return own ?? this.logs.findLast((log) => !this.isHistory(log)) ?? this.logs.at(-1);
  }

  private isHistory(log: ListenerLog): boolean {
    const { createdAt = 0 } = this.listeners.find(({ id }) => id === log.listenerId) ?? {};
    return createdAt > timeOf(log);
  }
}

function isFarBehind(scanned: number | undefined, block: number): boolean {
  return (scanned ?? -Infinity) < block - CATCH_UP_BLOCKS;
}

/** A chain's clock can be ahead of ours. */
function timeOf(log: ListenerLog): number {
  return Math.min(minedAt(log) || Infinity, Date.now());
}
