import { SharedRequest } from '../blockchain/shared-request.js';
import type { Stored } from '../store/cursor.js';
import { messageOf } from '../validation/invalid-input.js';
import type { Page } from './chain-reader.js';

/** A failure that has not come again for this many quiet periods is over. */
const FAILURE_LASTS = 3;
const SHORTEST_FAILURE_MS = 30_000;

/** How far this process has come with one cursor. */
export class CursorProgress {
  /** Where a read would resume, which is what gets stored. */
  from: number;
  /** What a later process is to take as the cursor's `freshFrom`. */
  freshFrom: number;
  /** What this one takes. `DeliveryMemory` knows more exactly what it has sent since. */
  readonly freshAtStart: number;
  /** Core has all that the reader has found up to this block. */
  through: number;
  scanned: number;
  /** The block at which a backfill or a recheck is done. Until it has one, it is not read. */
  target?: number;
  hasBeenRead = false;
  savedAt = performance.now();
  readonly saves = new SharedRequest<void>();
  private failure?: { reason: string; stallsAt: number; endsAt: number };

  constructor(
    readonly cursor: Stored,
    private readonly quietMs: number,
  ) {
    this.from = cursor.from;
    this.freshAtStart = this.freshFrom = cursor.freshFrom;
    this.scanned = this.through = cursor.from - 1;
  }

  get isSaved(): boolean {
    return this.from === this.cursor.from && this.freshFrom === this.cursor.freshFrom;
  }

  /** Why it stands still, if it does. */
  get stall(): string | undefined {
    const { reason, stallsAt = 0, endsAt = 0 } = this.failure ?? {};
    return stallsAt <= performance.now() && performance.now() < endsAt ? reason : undefined;
  }

  /** @param readFrom what `from` was when the read began */
  advance({ through, scanned = through, stall }: Page, readFrom: number, margin: number): void {
    if (scanned > this.scanned) this.failure = undefined;
    if (stall) this.recordFailure(stall, 0);
    this.hasBeenRead = true;
    this.scanned = Math.max(this.scanned, scanned);
    this.from = Math.max(readFrom, through + 1 - margin);
    this.through = through;
    // A fork can take it back past its start. Any other cursor leaves those blocks to this one.
    if (this.cursor.role === 'live') this.from = Math.min(this.from, through + 1);
  }

  fail(error: unknown): void {
    this.recordFailure(messageOf(error), this.quietMs);
  }

  /** @param graceMs for how long it must go on before it counts as a standstill */
  private recordFailure(reason: string, graceMs: number): void {
    const now = performance.now();
    const earlier = this.failure && now < this.failure.endsAt ? this.failure.stallsAt : Infinity;
    this.failure = {
      reason,
      stallsAt: Math.min(earlier, now + graceMs),
      endsAt: now + Math.max(FAILURE_LASTS * this.quietMs, SHORTEST_FAILURE_MS),
    };
  }
}
