import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import type { Call } from './call.js';

export interface RetryOptions {
  initialMs: number;
  factor: number;
  limitMs: number;
  maxRetries: number;
  /** Asked once for each failure that has a retry left. */
  shouldRetry: (error: unknown) => boolean;
}

/** Runs `attempt` until it succeeds, with back-off. Giving up throws the last error. */
export async function retry<T>(
  attempt: () => Promise<T>,
  options: RetryOptions,
  until?: Pick<Call, 'signal'>,
): Promise<T> {
  for (let retries = 0, delay = options.initialMs; ; retries++, delay *= options.factor) {
    try {
      return await attempt();
    } catch (error) {
      if (retries >= options.maxRetries || until?.signal.aborted) throw error;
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
  attempt: () => Promise<T>,
  initialMs: number,
  until: Pick<Call, 'signal'>,
): Promise<T> {
  const backOff = { initialMs, factor: 2, limitMs: Infinity, maxRetries: 2 };
  return retry(attempt, { ...backOff, shouldRetry: () => true }, until);
}

export const FAILURES_PER_LOG_LINE = 60;

/** Tries often, so that work goes on promptly once upstream is back, and logs seldom. */
export function persistently(
  task: string,
  log: Logger,
  mayPass: (error: unknown) => boolean = () => true,
): RetryOptions {
  let failures = 0;
  const shouldRetry = (error: unknown): boolean => {
    if (!mayPass(error)) return false;
    if (failures++ % FAILURES_PER_LOG_LINE === 0) {
      log.warn({ task, failures, reason: messageOf(error) }, 'failed; trying until it works');
    }
    return true;
  };
  return { initialMs: 50, factor: 2, limitMs: 400, maxRetries: Infinity, shouldRetry };
}

/**
 * For work that must not be given up, whatever the operator's retry settings.
 * @returns undefined once `call` is aborted
 */
export async function persist<T>(
  task: string,
  call: Call,
  attempt: (call: Call) => Promise<T>,
): Promise<T | undefined> {
  if (call.signal.aborted) return undefined;
  const options = persistently(task, call.log);
  return retry(() => attempt(withoutRetries(call)), options, call).catch(() => undefined);
}

export function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}

/** `call`, failing at its first error. For a caller that decides by itself when to try again. */
export function withoutRetries({ headers, log, signal }: Call): Call {
  return { headers, log, signal, noRetries: true };
}

/** False if `work` fails, or is still under way after `ms`. */
export function succeedsWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    void succeeds(work)
      .then(resolve)
      .finally(() => clearTimeout(timer));
  });
}

/** For a caller who would rather hear of an outage. `work` itself goes on. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T> {
  if (await succeedsWithin(ms, work)) return work;
  return Promise.race([work, Promise.reject(new Error(`no answer within ${ms / 1000} s`))]);
}

/** Its failure is thrown when someone comes for it, if anyone ever does. */
export function markHandled<T>(work: Promise<T>): Promise<T> {
  work.catch(() => undefined);
  return work;
}
