import { setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, fromEvent, Subject, takeUntil } from 'rxjs';
import { SharedRequest } from '../plumbing/shared-request.js';
import { markHandled } from '../plumbing/waiting.js';

/** A burst of receipts must not become a burst of polls. */
const SHORTEST_INTERVAL_MS = 25;

/** Runs one poll at a time, shared by all who wait, and none while nobody does. */
export class HeadPoll {
  private readonly request = new SharedRequest<void>();
  /** Resolves once the next poll may begin. */
  private spacing = Promise.resolve();
  private startedAt = 0;
  private hasSucceeded = false;
  private isWoken = false;
  private timer?: NodeJS.Timeout;
  private readonly ended = new Subject<Promise<void>>();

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
  async next(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const polls = this.ended.pipe(takeUntil(fromEvent(signal, 'abort')));
    const next = firstValueFrom(polls, { defaultValue: undefined });
    if (this.isWoken) this.wake();
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      if (this.ended.observed) void this.now();
    }, this.intervalMs).unref();
    await next;
  }

  /** With nobody waiting, the next to wait polls at once. */
  wake(): void {
    this.isWoken = !this.ended.observed;
    if (!this.isWoken) void this.now();
  }

  private begin(): Promise<void> {
    this.startedAt = Date.now();
    this.spacing = sleep(SHORTEST_INTERVAL_MS);
    const poll = this.poll();
    const ended = (hasSucceeded: boolean) => (): void => {
      this.hasSucceeded = hasSucceeded;
      this.ended.next(poll);
    };
    poll.then(ended(true), ended(false));
    return poll;
  }
}
