export interface Share {
  /** @returns false, and changes nothing, if there is no room */
  resize(bytes: number): boolean;
  release(): void;
}

/** Bytes of memory that work takes and gives back, in the order in which it asks. */
export class ByteBudget {
  private taken = 0;
  private readonly waiting = new Set<{ bytes: number; admit: () => void }>();

  constructor(private readonly capacity: number) {}

  takeNow(bytes: number): Share | undefined {
    const isFree = bytes === 0 || (this.waiting.size === 0 && this.fits(bytes));
    return isFree ? this.take(bytes) : undefined;
  }

  /** @returns undefined if `timeoutMs` passes, or `signal` aborts, before there is room */
  wait(bytes: number, signal: AbortSignal, timeoutMs?: number): Promise<Share | undefined> {
    return new Promise((resolve) => {
      const settle = (share?: Share): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
        this.waiting.delete(waiter);
        resolve(share);
      };
      const giveUp = (): void => {
        settle();
        this.admitWaiting();
      };
      const waiter = { bytes, admit: () => settle(this.take(bytes)) };
      const timer = timeoutMs && setTimeout(giveUp, timeoutMs);
      signal.addEventListener('abort', giveUp);
      this.waiting.add(waiter);
      if (signal.aborted) giveUp();
      else this.admitWaiting();
    });
  }

  /** What is larger than the whole budget goes alone. */
  private fits(bytes: number, insteadOf = 0): boolean {
    return this.taken === insteadOf || this.taken - insteadOf + bytes <= this.capacity;
  }

  private take(bytes: number): Share {
    this.taken += bytes;
    const resize = (wanted: number): boolean => {
      if (wanted > bytes && !this.fits(wanted, bytes)) return false;
      [this.taken, bytes] = [this.taken - bytes + wanted, wanted];
      this.admitWaiting();
      return true;
    };
    return { resize, release: () => void resize(0) };
  }

  private admitWaiting(): void {
    for (const { bytes, admit } of this.waiting) {
      if (!this.fits(bytes)) return;
      admit();
    }
  }
}
