import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Logger } from '../telemetry/logger.js';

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
