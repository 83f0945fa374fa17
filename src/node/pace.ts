const GAP_MS = { least: 2, most: 1000 };
/** Refusals with no success between them may be an outage, and slow it down no further than this. */
const OUTAGE_GAP_MS = 60;
const LONGEST_PAUSE_MS = 1000;
/** One request takes up no more of the node's allowance than this. */
const REQUEST_MS = 40;

/** How fast a node takes calls. There is no limit until it has refused one. */
export class Pace {
  private gapMs = 0;
  private pauseMs = 0;
  private nextAt = 0;
  private slowedAt = -Infinity;
  /** Requests, since the last refusal. */
  private successes = 0;

  get waitMs(): number {
    return this.nextAt - performance.now();
  }

  get callsPerRequest(): number {
    return REQUEST_MS / this.gapMs;
  }

  spend(calls: number): void {
    this.nextAt = performance.now() + calls * this.gapMs;
  }

  /** @param sentAt requests that were under way together count as one refusal */
  slowDown(sentAt: number, retryAfterMs = 0): void {
    const now = performance.now();
    if (sentAt > this.slowedAt) {
      const isRepeat = this.successes === 0;
      const gapMs = isRepeat ? Math.min(3 * this.gapMs, OUTAGE_GAP_MS) : 1.25 * this.gapMs;
      this.gapMs = Math.min(GAP_MS.most, Math.max(GAP_MS.least, this.gapMs, gapMs));
      const pauseMs = 2 * Math.max(this.gapMs, isRepeat ? this.pauseMs : 0);
      this.pauseMs = Math.min(LONGEST_PAUSE_MS, pauseMs);
      [this.slowedAt, this.successes] = [now, 0];
    }
    this.nextAt = Math.max(this.nextAt, now + Math.max(retryAfterMs, this.pauseMs));
  }

  /** Slowly after a refusal, and faster the longer none comes. */
  speedUp(): void {
    this.gapMs *= Math.max(0.5, 1 - ++this.successes / 1500);
    if (this.gapMs < GAP_MS.least / 2) this.gapMs = 0;
  }
}
