import { randomUUID } from 'node:crypto';
import type { Logger } from '../telemetry/logger.js';

export const REQUEST_ID_HEADER = 'x-firefly-request-id';

/** On whose behalf the blockchain connector is being called. */
export interface Call {
  /** Sent with each upstream request. */
  readonly headers: Record<string, string>;
  readonly log: Logger;
  /** Ends the retries. A request that is already on its way is left to finish. */
  readonly signal: AbortSignal;
}

/** A call that no request is waiting for. */
export function backgroundCall(log: Logger, signal: AbortSignal): Call {
  return { headers: { [REQUEST_ID_HEADER]: randomUUID() }, log, signal };
}
