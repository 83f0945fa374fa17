import { SharedRequest } from '../../plumbing/shared-request.js';
import { succeeds, within } from '../../plumbing/waiting.js';
import { messageOf } from '../../validation/invalid-input.js';

export interface Polled<T> {
  /** The last answer, which a failure leaves in place. */
  value?: T;
  /** Of `value`. */
  ageMs: number;
  /** Why the last attempt failed. */
  error?: string;
}

const LEAST_REST_MS = 2000;
/** Keeps a slow question to a tenth of the blockchain connector's time. */
const REST_PER_BUSY_MS = 9;
/** A reader waits this long for a new answer, and then makes do with the last one. */
const DEADLINE_MS = 250;

/**
 * A question to the blockchain connector, shared by all who read it. It is asked only when it is
 * read, one attempt at a time, and with a rest in between that grows with its cost.
 */
export class CachedPoll<T> {
  private answer?: { value: T; at: number };
  private error?: string;
  private readonly attempts = new SharedRequest<void>();
  private dueAt = -Infinity;

  constructor(private readonly ask: () => Promise<T>) {}

  /** Undefined until the first attempt has ended. */
  async read(): Promise<Polled<T> | undefined> {
    const attempt = performance.now() >= this.dueAt && this.attempts.current(() => this.attempt());
    if (attempt) await succeeds(within(DEADLINE_MS, attempt));
    const { answer, error } = this;
    if (!answer) return error === undefined ? undefined : { error, ageMs: 0 };
    return { value: answer.value, ageMs: Math.round(performance.now() - answer.at), error };
  }

  private async attempt(): Promise<void> {
    const startedAt = performance.now();
    try {
      this.answer = { value: await this.ask(), at: performance.now() };
      this.error = undefined;
    } catch (error) {
      this.error = messageOf(error);
    }
    const now = performance.now();
    // The length of a time-out says nothing of the cost, and would hide the recovery for minutes.
    const busyMs = this.error === undefined ? now - startedAt : 0;

    this.dueAt = now + Math.max(LEAST_REST_MS, REST_PER_BUSY_MS * busyMs);
  }
}
