/** Lets each line be logged at most once in `intervalMs`. */
export class LogThrottle {
  private readonly loggedAt = new Map<string, number>();

  constructor(private readonly intervalMs: number) {}

  run(key: string, log: () => void): void {
    const now = performance.now();
    if (now - (this.loggedAt.get(key) ?? -Infinity) < this.intervalMs) return;
    this.loggedAt.set(key, now);
    log();
  }

  reset(): void {
    this.loggedAt.clear();
  }
}
