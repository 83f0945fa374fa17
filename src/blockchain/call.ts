import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { retry, type BackOff } from '../plumbing/retry.js';
import type { Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';

export const REQUEST_ID_HEADER = 'x-firefly-request-id';

/** On whose behalf the blockchain connector is being called. */
export interface Call {
  /** Sent with each upstream request. */
  readonly headers: Record<string, string>;
  readonly log: Logger;
  /** Ends the retries. A request that is already on its way is left to finish. */
  readonly signal: AbortSignal;
  /** Makes each upstream request fail at its first error, whatever the operator's settings. */
  readonly noRetries?: true;
}

const NEVER_ABORTED = new AbortController().signal;

/** A call that no request is waiting for. */
export function backgroundCall(log: Logger, signal: AbortSignal = NEVER_ABORTED): Call {
  // Any number of retries and requests may listen to it at once.
  setMaxListeners(0, signal);
  return { headers: { [REQUEST_ID_HEADER]: randomUUID() }, log, signal };
}

/** `call`, failing at its first error. For a caller that decides by itself when to try again. */
export function withoutRetries({ headers, log, signal }: Call): Call {
  return { headers, log, signal, noRetries: true };
}

const FAILURES_PER_LOG_LINE = 60;

/** Tries often, so that work goes on promptly once upstream is back, and logs seldom. */
export function persistently(task: string, log: Logger): BackOff {
  let failures = 0;
  const shouldRetry = (error: unknown): boolean => {
    if (failures++ % FAILURES_PER_LOG_LINE === 0)
      log.warn({ task, failures, reason: messageOf(error) }, 'failed; trying until it works');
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

/** Does `work` for as long as the process lives, with a rest of `ms` before each time. */
export function every(ms: number, log: Logger, work: (call: Call) => Promise<void>): void {
  setTimeout(() => {
    void work(withoutRetries(backgroundCall(log)))
      .catch((error: unknown) => log.debug({ reason: messageOf(error) }, 'a routine has failed'))
      .finally(() => every(ms, log, work));
  }, ms).unref();
}
