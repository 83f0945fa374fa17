import { LRUCache } from 'lru-cache';
import { SUCCESS } from '../blockchain/transactions/receipt.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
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
  private readonly sendings = new LRUCache<string, Sending[]>({ max: 10_000 });
  private readonly last = new WeakMap<Progress, { any: number; failure: number }>();

  /** When `reader` was last sent any receipt, and when a failure. */
  lastSentTo(reader: Progress): { any: number; failure: number } {
    return this.last.get(reader) ?? { any: -Infinity, failure: -Infinity };
  }

  note(receipt: Receipt, reader: Progress, at: number): void {
    // The latest few are enough: only a client that is still connected can yet settle one.
    const earlier = this.sendingsOf(receipt).slice(-7);
    this.sendings.set(keyOf(receipt), [...earlier, { at, reader }]);
    const failure = receipt.headers.type === SUCCESS ? this.lastSentTo(reader).failure : at;
    this.last.set(reader, { any: at, failure });
  }

  wasSentTo(receipt: Receipt, reader: Progress): boolean {
    return this.sendingsOf(receipt).some((sending) => sending.reader === reader);
  }

  /** Whether `reader` was sent it, or some client went on reading well past it. */
  covers(receipt: Receipt, reader: Progress): boolean {
    return this.wasSentTo(receipt, reader) || this.isStored(receipt);
  }

  /** Whether some client went on reading well past it. */
  isStored(receipt: Receipt): boolean {
    return this.sendingsOf(receipt).some(({ at, reader }) => reader.readUpTo > at + SETTLING_MS);
  }

  private sendingsOf(receipt: Receipt): Sending[] {
    return this.sendings.peek(keyOf(receipt)) ?? [];
  }
}

function keyOf({ headers, transactionHash = '' }: Receipt): string {
  return `${headers.type}:${transactionHash}:${headers.requestId}`;
}
