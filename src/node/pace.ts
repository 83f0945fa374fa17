const GAP_MS = { least: 10, most: 500 };
/** One request takes up no more of the node's allowance than this. */
const REQUEST_MS = 100;

/** How fast a node takes calls. There is no limit until it has refused one. */
export class Pace {
  private gapMs = 0;
  private nextAt = 0;
  private slowedAt = -Infinity;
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
  slowDown(sentAt: number, pauseMs = 0): void {
    const now = performance.now();
    if (sentAt > this.slowedAt) {
      this.gapMs = Math.min(GAP_MS.most, Math.max(GAP_MS.least, 1.5 * this.gapMs));
      [this.slowedAt, this.successes] = [now, 0];
    }
    this.nextAt = Math.max(this.nextAt, now + Math.max(pauseMs, this.gapMs));
  }

  /** Slowly after a refusal, and faster the longer none comes. */
  speedUp(): void {
    this.gapMs *= Math.max(0.5, 1 - ++this.successes / 200);
    if (this.gapMs < GAP_MS.least / 2) this.gapMs = 0;
  }
}
