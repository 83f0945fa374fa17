import type { Abortable } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

type Attempt<T> = () => Promise<T>;

export interface BackOff {
  initialMs: number;
  factor: number;
  limitMs: number;
  maxRetries: number;
  /** Asked once for each failure that has a retry left. */
  shouldRetry: (error: unknown) => boolean;
}

/** Runs `attempt` until it succeeds, with back-off. Giving up throws the last error. */
export async function retry<T>(
  attempt: Attempt<T>,
  options: BackOff,
  until?: Abortable,
): Promise<T> {
  for (let retries = 0, delay = options.initialMs; ; retries++, delay *= options.factor) {
    try {
      return await attempt();
    } catch (error) {
      if (retries >= options.maxRetries || until?.signal?.aborted) throw error;
      if (!options.shouldRetry(error)) throw error;
      delay = Math.min(delay, options.limitMs);
      await sleep(delay, undefined, { signal: until?.signal }).catch(() => {
        throw error;
      });
    }
  }
}

/** For a read that one failure of any kind must not end, but whose caller must soon hear of an outage. */
export function retryTwice<T>(
  attempt: Attempt<T>,
  initialMs: number,
  until: Abortable,
): Promise<T> {
  const backOff = { initialMs, factor: 2, limitMs: Infinity, maxRetries: 2 };
  return retry(attempt, { ...backOff, shouldRetry: () => true }, until);
}
