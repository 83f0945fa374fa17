const WINDOW_MS = 60_000;

/** Acks have no limit: core sends them as fast as it gets batches. */
const PER_MINUTE = {
  'bad frames': 100,
  starts: 5000,
  pings: 1000,
  'ms of compiling filters': 2000,
};

export type Expense = keyof typeof PER_MINUTE;

/** What one socket may make us do in a minute. */
export class Allowance {
  private readonly spent = new Map<Expense, number>();
  private since = performance.now();

  /** @returns the limit that this breaks, in words, if it breaks one */
  spend(expense: Expense, amount: number): string | undefined {
    if (performance.now() - this.since > WINDOW_MS) {
      this.since = performance.now();
      this.spent.clear();
    }
    const total = (this.spent.get(expense) ?? 0) + amount;
    this.spent.set(expense, total);
    const limit = PER_MINUTE[expense];
    return total > limit ? `a socket is limited to ${limit} ${expense} a minute` : undefined;
  }
}
