import { LRUCache } from 'lru-cache';
import type { Receipt } from '../blockchain/transactions/receipt.js';
import type { Progress } from '../socket/client.js';

/** Core stores a receipt a moment after it reads it. */
const SETTLING_MS = 5000;
/** Less will do for a core that is still there: it has not lost what it had yet to store. */
export const CONNECTED_SETTLING_MS = 2000;

interface Sending {
  at: number;
  reader: Progress;
}

/**
 * Receipts take no ack, so this works out which ones need not be sent again. Losing it only
 * causes repeats, and a repeated failure makes core tell applications of that failure again.
 */
export class SentReceipts {
  private readonly sendings: LRUCache<string, Sending[]>;

  constructor(capacity: number) {
    this.sendings = new LRUCache({ max: Math.max(capacity, 1) });
  }

  note(receipt: Receipt, reader: Progress, at: number): void {
    // The latest few are enough: only a client that is still connected can yet settle one.
    const earlier = this.sendingsOf(receipt).slice(-7);
    this.sendings.set(keyOf(receipt), [...earlier, { at, reader }]);
  }

  wasSentTo(receipt: Receipt, reader: Progress): boolean {
    return this.sendingsOf(receipt).some((sending) => sending.reader === reader);
  }

  /** Whether `reader` was sent it, or some client went on reading well past it. */
  covers(receipt: Receipt, reader: Progress): boolean {
    return this.wasSentTo(receipt, reader) || this.isStored(receipt, new Set());
  }

  /** Whether some client went on reading well past it. */
  isStored(receipt: Receipt, connected: Set<Progress>): boolean {
    return this.sendingsOf(receipt).some(
      ({ at, reader }) =>
        reader.readUpTo > at + (connected.has(reader) ? CONNECTED_SETTLING_MS : SETTLING_MS),
    );
  }

  private sendingsOf(receipt: Receipt): Sending[] {
    return this.sendings.peek(keyOf(receipt)) ?? [];
  }
}

function keyOf({ headers, transactionHash = '' }: Receipt): string {
  return `${headers.type}:${transactionHash}:${headers.requestId}`;
}
