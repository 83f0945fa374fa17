export type Release = () => void;

/** Bytes that requests take and give back, in the order in which they ask. */
export class ByteBudget {
  private taken = 0;
  private readonly waiting = new Set<{ bytes: number; admit: () => void }>();

  constructor(private readonly capacity: number) {}

  takeNow(bytes: number): Release | undefined {
    return this.waiting.size === 0 && this.fits(bytes) ? this.take(bytes) : undefined;
  }

  /** @returns undefined if `timeoutMs` passes, or `signal` aborts, before there is room */
  wait(bytes: number, timeoutMs: number, signal: AbortSignal): Promise<Release | undefined> {
    return new Promise((resolve) => {
      const settle = (release?: Release): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
        this.waiting.delete(waiter);
        resolve(release);
      };
      const giveUp = (): void => {
        settle();
        this.admitWaiting();
      };
      const waiter = { bytes, admit: () => settle(this.take(bytes)) };
      const timer = setTimeout(giveUp, timeoutMs);
      signal.addEventListener('abort', giveUp);
      this.waiting.add(waiter);
      if (signal.aborted) giveUp();
      else this.admitWaiting();
    });
  }

  /** What is larger than the whole budget goes alone. */
  private fits(bytes: number): boolean {
    return this.taken === 0 || this.taken + bytes <= this.capacity;
  }

  private take(bytes: number): Release {
    this.taken += bytes;
    return () => {
      this.taken -= bytes;
      this.admitWaiting();
    };
  }

  private admitWaiting(): void {
    for (const { bytes, admit } of this.waiting) {
      if (!this.fits(bytes)) return;
      admit();
    }
  }
}
