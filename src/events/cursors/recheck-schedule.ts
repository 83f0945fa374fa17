import type { CursorProgress } from './cursor-progress.js';

/** With rechecks off, a few are still made, and need not wait. */
const SHORTEST_INTERVAL_MS = 1000;

interface Round {
  rechecks: CursorProgress[];
  target: number;
}

/** When rechecks are read, and how far. All are due together, so that they can share reads. */
export class RecheckSchedule {
  private next: Round = { rechecks: [], target: -1 };
  private dueAt = 0;

  constructor(private readonly recheckMs: number) {}

  get isDue(): boolean {
    return performance.now() >= this.dueAt;
  }

  /**
   * Each round reads up to where the chain was at the one before: too early, it would miss the same.
   * @returns the round that is due now
   */
  advance(next: Round): Round {
    const due = this.next;
    this.next = next;
    this.dueAt = performance.now() + Math.max(this.recheckMs / 2, SHORTEST_INTERVAL_MS);
    return due;
  }
}
