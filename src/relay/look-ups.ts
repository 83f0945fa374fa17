import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';

const LOOK_UPS_AT_ONCE = 32;

/**
 * The look-ups of one batch. Each is made once and until it is answered, so the batch waits
 * rather than carry a guess. Nothing is kept for the next batch: contracts change their URIs.
 */
export class LookUps {
  private readonly limit = pLimit(LOOK_UPS_AT_ONCE);
  private readonly started = new Map<string, Promise<unknown>>();

  constructor(private readonly call: Call) {}

  /** Resolves to undefined, if `ask` does not, only when the batch has been given up. */
  once<T>(kind: string, key: string, ask: (call: Call) => Promise<T>): Promise<T | undefined> {
    const name = `${kind} ${key}`;
    const answer =
      this.started.get(name) ?? this.limit(() => persist(`look up ${name}`, this.call, ask));
    this.started.set(name, answer);
    return answer as Promise<T | undefined>;
  }
}
