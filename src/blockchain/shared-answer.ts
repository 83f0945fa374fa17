/** Makes one answer serve all for whom it is recent enough. A failure is not kept. */
export class SharedAnswer<T> {
  private latest?: { askedAt: number; answer: Promise<T> };

  /** @param notBefore on the clock of `performance.now()` */
  since(notBefore: number, ask: () => Promise<T>): Promise<T> {
    if (this.latest && this.latest.askedAt > notBefore) return this.latest.answer;
    const asked = { askedAt: performance.now(), answer: ask() };
    asked.answer.catch(() => {
      if (this.latest === asked) this.latest = undefined;
    });
    return (this.latest = asked).answer;
  }

  within(maxAgeMs: number, ask: () => Promise<T>): Promise<T> {
    return this.since(performance.now() - maxAgeMs, ask);
  }
}
