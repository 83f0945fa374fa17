import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';

const LOOK_UPS_AT_ONCE = 32;
/** A failure keeps its place this long, or a large batch would retry as fast as upstream fails. */
const PAUSE_AFTER_FAILURE_MS = 200;

export type Ask<T> = (call: Call) => Promise<T>;

/**
 * The look-ups of one batch. Each is made once and until it is answered, so the batch waits
 * rather than carry a guess. Nothing is kept for the next batch: contracts change their URIs.
 */
export class LookUps {
  private readonly limit = pLimit(LOOK_UPS_AT_ONCE);
  private readonly started = new Map<string, Promise<unknown>>();

  constructor(readonly call: Call) {}

  /** Resolves to undefined, if `ask` does not, only when `call` has been aborted. */
  once<T>(kind: string, key: string, ask: Ask<T>): Promise<T | undefined> {
    const name = `${kind} ${key}`;
    // Each attempt queues anew, so that those which keep failing do not keep out the others.
    const answer =
      this.started.get(name) ??
      persist(`look up ${name}`, this.call, (call) => this.limit(() => this.attempt(ask, call)));
    this.started.set(name, answer);
    return answer as Promise<T | undefined>;
  }

  private async attempt<T>(ask: Ask<T>, call: Call): Promise<T | undefined> {
    try {
      return this.call.signal.aborted ? undefined : await ask(call);
    } catch (error) {
      if (this.limit.pendingCount > 0) await sleep(PAUSE_AFTER_FAILURE_MS);
      throw error;
    }
  }
}
