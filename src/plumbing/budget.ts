export interface Share {
  /** @returns false, and changes nothing, if there is no room */
  resize(amount: number): boolean;
  release(): void;
}

/** Bytes of memory, or turns, that work takes and gives back, in the order in which it asks. */
export class Budget {
  private taken = 0;
  private readonly waiting = new Set<{ amount: number; admit: () => void }>();

  constructor(private readonly capacity: number) {}

  get isAwaited(): boolean {
    return this.waiting.size > 0;
  }

  /** @returns undefined if `until` aborts, or `timeoutMs` passes, before there is room */
  async take(
    amount: number,
    until: { signal: AbortSignal },
    timeoutMs?: number,
  ): Promise<Share | undefined> {
    if (amount === 0 || (!this.isAwaited && this.fits(amount))) return this.grant(amount);
    const { signal } = until;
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
      const waiter = { amount, admit: () => settle(this.grant(amount)) };
      const timer = timeoutMs && setTimeout(giveUp, timeoutMs);
      signal.addEventListener('abort', giveUp);
      this.waiting.add(waiter);
      if (signal.aborted) giveUp();
    });
  }

  /** A share that is given back at the latest when `signal` aborts. @throws if that comes first */
  async hold(amount: number, signal: AbortSignal): Promise<Share> {
    const share = await this.take(amount, { signal });
    const release = (): void => {
      signal.removeEventListener('abort', release);
      share?.release();
    };
    signal.addEventListener('abort', release);
    if (signal.aborted) release();
    signal.throwIfAborted();
    return { resize: (wanted) => !signal.aborted && !!share?.resize(wanted), release };
  }

  /** What is larger than the whole budget goes alone. */
  private fits(amount: number, insteadOf = 0): boolean {
    return this.taken === insteadOf || this.taken - insteadOf + amount <= this.capacity;
  }

  private grant(amount: number): Share {
    this.taken += amount;
    const resize = (wanted: number): boolean => {
      if (wanted > amount && !this.fits(wanted, amount)) return false;
      [this.taken, amount] = [this.taken - amount + wanted, wanted];
      this.admitWaiting();
      return true;
    };
    return { resize, release: () => void resize(0) };
  }

  private admitWaiting(): void {
    for (const { amount, admit } of this.waiting) {
      if (!this.fits(amount)) return;
      admit();
    }
  }
}
