import { setTimeout as sleep } from 'node:timers/promises';
import { markHandled } from '../blockchain/retry.js';
import { SharedRequest } from '../blockchain/shared-request.js';

/** A burst of receipts must not become a burst of polls. */
const SHORTEST_INTERVAL_MS = 25;

/** Runs one poll at a time, shared by all who wait, and none while nobody does. */
export class HeadPoll {
  private readonly request: SharedRequest<void> = new SharedRequest();
  /** Resolves once the next poll may begin. */
  private spacing = Promise.resolve();
  private startedAt = 0;
  private hasSucceeded = false;
  private isWoken = false;
  private timer?: NodeJS.Timeout;
  private readonly waiters = new Set<(poll: Promise<void>) => void>();

  constructor(
    private readonly poll: () => Promise<void>,
    private readonly intervalMs: number,
  ) {}

  /** A poll that begins after this call. */
  now(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    // A caller that only starts it leaves its failure to the waiters.
    return markHandled(this.spacing.then(() => this.request.next(() => this.begin())));
  }

  async unlessRecent(): Promise<void> {
    if (!this.hasSucceeded || Date.now() - this.startedAt > this.intervalMs) await this.now();
  }

  /** Ends as the next poll to end does, or when `signal` is aborted. */
  next(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve) => {
      const waiter = (poll?: Promise<void>): void => {
        this.waiters.delete(waiter);
        signal.removeEventListener('abort', leave);
        resolve(poll);
      };
      const leave = (): void => waiter();
      signal.addEventListener('abort', leave);
      this.waiters.add(waiter);
      if (this.isWoken) this.wake();
      this.timer ??= setTimeout(() => {
        this.timer = undefined;
        if (this.waiters.size > 0) void this.now();
      }, this.intervalMs).unref();
    });
  }

  /** With nobody waiting, the next to wait polls at once. */
  wake(): void {
    this.isWoken = this.waiters.size === 0;
    if (!this.isWoken) void this.now();
  }

  private begin(): Promise<void> {
    this.startedAt = Date.now();
    this.spacing = sleep(SHORTEST_INTERVAL_MS);
    const poll = this.poll();
    const ended = (hasSucceeded: boolean) => (): void => {
      this.hasSucceeded = hasSucceeded;
      for (const waiter of this.waiters) waiter(poll);
    };
    poll.then(ended(true), ended(false));
    return poll;
  }
}
