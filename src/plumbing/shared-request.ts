/** Makes one request serve many callers. Each method says how fresh its answer is. */
export class SharedRequest<T> {
  private latest?: { askedAt: number; answer: Promise<T> };
  private inFlight?: Promise<T>;
  private queued?: Promise<T>;

  /**
   * One begun after `notBefore`, unless it has failed.
   * @param notBefore on the clock of `performance.now()`
   */
  since(notBefore: number, ask: () => Promise<T>): Promise<T> {
    return this.latest && this.latest.askedAt > notBefore ? this.latest.answer : this.begin(ask);
  }

  within(maxAgeMs: number, ask: () => Promise<T>): Promise<T> {
    return this.since(performance.now() - maxAgeMs, ask);
  }

  /** The one in flight, or else a new one. */
  current(ask: () => Promise<T>): Promise<T> {
    return this.inFlight ?? this.begin(ask);
  }

  /** The one after that in flight, which may have passed what the caller has missed. */
  next(ask: () => Promise<T>): Promise<T> {
    const dequeue = (): Promise<T> => {
      this.queued = undefined;
      return this.begin(ask);
    };
    return (this.queued ??= Promise.resolve(this.inFlight).then(dequeue, dequeue));
  }

  private begin(ask: () => Promise<T>): Promise<T> {
    const request = { askedAt: performance.now(), answer: ask() };
    const end = (hasFailed: boolean) => (): void => {
      if (this.latest !== request) return;
      this.inFlight = undefined;
      if (hasFailed) this.latest = undefined;
    };
    request.answer.then(end(false), end(true));
    this.latest = request;
    return (this.inFlight = request.answer);
  }
}
