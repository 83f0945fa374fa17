import type { Recorded } from '../blockchain/transactions/receipt.js';
import type { Mark } from '../store/receipt-marks.js';

/** A request is timed when it comes, and can be listed this much later. */
const LISTED_WITHIN_MS = 30_000;
const MOST_OPEN = 100;

/** A mark that names some older requests, so that a stuck one does not make every listing long. */
export interface OpenMark extends Mark {
  /** Without an outcome, newest first. `from` does not speak for these. */
  open: Recorded[];
}

/** Works out, in bounded memory, the mark that follows a listing of the newest records. */
export class NextMark implements OpenMark {
  readonly at: number;
  from: number;
  readonly open: Recorded[] = [];

  /** @param newest the first page, since later ones can show what has ended after it was listed */
  constructor(before: Mark, newest: Recorded[]) {
    const latest = (times: number[]): number => Math.max(...times.filter(Number.isFinite));
    this.at = Math.max(before.at, latest(newest.map(({ at }) => at)));
    const lastSentAt = latest(newest.map(({ sentAt }) => sentAt));
    this.from = Math.max(before.from, lastSentAt - LISTED_WITHIN_MS);
  }

  /** To be called newest first, for each request that may yet get an outcome. */
  addOpen(record: Recorded): void {
    this.open.push(record);
    const unnamed = this.open.length > MOST_OPEN ? this.open.shift() : undefined;
    this.from = Math.min(this.from, unnamed?.sentAt ?? Infinity);
  }
}

/** What is stored, which has no room for the open requests. */
export function markOf({ at, from, open }: OpenMark): Mark {
  return { at, from: Math.min(from, ...open.map(({ sentAt }) => sentAt)) };
}
