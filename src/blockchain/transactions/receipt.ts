import { decodeReverts } from '../../erc1155/reverts.js';
import { isObject, isShallow, textAt, type JsonObject } from '../../validation/json.js';

/** The outcome of a transaction. It keeps whatever else the blockchain connector said. */
export interface Receipt {
  headers: { type: string; requestId: string };
  transactionHash?: string;
  errorMessage?: string;
}

/** A receipt among the blockchain connector's records. */
export interface Recorded {
  receipt: Receipt;
  /** When it was last written, in ms on that program's clock. Infinity if it does not say. */
  at: number;
  /** When its request came, on that clock. Only evmconnect tells. */
  sentAt?: number;
}

export const SUCCESS = 'TransactionSuccess';
export const FAILURE = 'TransactionFailure';
export const PENDING = 'TransactionUpdate';

/**
 * Undefined for what only looks like a receipt: ethconnect's copy of an accepted request has no
 * `requestId`, and evmconnect's notice of a deletion has no `type`. Core would fail the operation.
 */
export function parseReceipt(reply: unknown): Receipt | undefined {
  const type = textAt(reply, 'headers', 'type');
  const requestId = textAt(reply, 'headers', 'requestId');
  if (!isObject(reply) || !isObject(reply.headers) || !type || !requestId) return undefined;
  const reason = textAt(reply, 'errorMessage');
  return {
    ...shallowPart(reply),
    headers: { ...shallowPart(reply.headers), type, requestId },
    transactionHash: textAt(reply, 'transactionHash'),
    // Contracts write revert reasons, and core 1.4 retries for ever to store a NUL.
    errorMessage: reason && decodeReverts(reason).replaceAll('\0', '\\u0000'),
  };
}

/** ethconnect echoes whatever any of its clients put in `headers.ctx`. */
function shallowPart(fields: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => isShallow(value, 8)));
}
