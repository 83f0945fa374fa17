import { readsFirstApprovals, recheckOf, type Cursor } from '../store/cursor.js';
import type { CursorProgress } from './cursor-progress.js';

/** With second looks off, a few rechecks are still made, and need not wait. */
const SHORTEST_INTERVAL_MS = 1000;

/** When rechecks are read, and how far. All are due together, so that they can share reads. */
export class SecondLooks {
  private next?: { at: number; rechecks: CursorProgress[]; target: number };
  /** From which block on this process has made the first look, for each recheck to come. */
  private readonly firstLooks = new Map<string, number>();

  constructor(private readonly recheckMs: number) {}

  get areOn(): boolean {
    return this.recheckMs > 0;
  }

  get isDue(): boolean {
    return performance.now() >= (this.next?.at ?? 0);
  }

  /**
   * Each look reads up to where the chain was at the one before: too early, it would miss the same.
   * @returns the rechecks that are due now, and their target
   */
  take(
    rechecks: CursorProgress[],
    lastBlock: number,
  ): { rechecks: CursorProgress[]; target: number } {
    const { next: due = { rechecks: [], target: -1 } } = this;
    const at = performance.now() + Math.max(this.recheckMs / 2, SHORTEST_INTERVAL_MS);
    this.next = { at, rechecks, target: lastBlock };
    return due;
  }

  /** The recheck that is to follow a cursor that has finished, if any is. */
  successorOf({ cursor, from }: CursorProgress): Cursor | undefined {
    if (cursor.role !== 'backfill') return undefined;
    if (this.areOn) return recheckOf(cursor, cursor.origin);
    // Another replica may still leave approvals to a backfill that it has not yet seen finished.
    return readsFirstApprovals(cursor) ? recheckOf(cursor, from) : undefined;
  }

  recordFirstLook(cursor: Cursor, fromBlock: number): void {
    if (this.areOn && !this.firstLooks.has(keyOf(cursor)))
      this.firstLooks.set(keyOf(cursor), fromBlock);
  }

  /** From which block on a log that `cursor` finds, and that nobody remembers, has been missed. */
  missedFrom(cursor: Cursor): number {
    return (cursor.role === 'recheck' ? this.firstLooks.get(keyOf(cursor)) : undefined) ?? Infinity;
  }

  forgetAllBut(cursors: Cursor[]): void {
    const keys = new Set(cursors.map(keyOf));
    for (const key of this.firstLooks.keys()) if (!keys.has(key)) this.firstLooks.delete(key);
  }
}

/** The same for a recheck and the cursor whose blocks it reads again. */
function keyOf({ kinds, contract, tag }: Cursor): string {
  return kinds === 'all' ? contract : tag;
}
