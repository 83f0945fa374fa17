import type { Address } from '../../erc1155/values.js';
import { isObject, isShallow, textAt, type JsonObject } from '../../validation/json.js';
import { Receipt } from './receipt.schema.js';

/** A receipt among the blockchain connector's records. */
export interface Recorded {
  receipt: Receipt;
  /** When it was last written, in ms on that program's clock. Infinity if it does not say. */
  at: number;
  /** When it was first written, which is the order of the records. */
  sentAt: number;
  signer?: Address;
}

/** A transaction without an outcome. */
export interface Pending {
  requestId: string;
  signer: string;
  nonce: string;
  /** Absent for a deployment. */
  contract?: Address;
  input: string;
  /** In ms, on the blockchain connector's clock. */
  createdAt: number;
  transactionHash?: string;
  /** Why it last could not be sent. */
  reason?: string;
}

/** What a mined transaction asked of the chain. */
export interface MinedCall {
  from: string;
  to: Address;
  input: string;
  gas?: string;
  block: number;
}

/** The node's own receipt. */
export interface ChainReceipt {
  block: number;
  blockHash?: string;
  /** The reason, if it has reverted. */
  failure?: string;
  /** As the node spells them. */
  logs: unknown[];
}

/** Core's request ids are `<namespace>:<operation id>`. */
export function namespaceOf(requestId: string): string | undefined {
  const end = requestId.indexOf(':');
  return end > 0 ? requestId.slice(0, end) : undefined;
}

/** One without a namespace is in all of them. */
export function isIn(namespace: string, requestId: string): boolean {
  return (namespaceOf(requestId) ?? namespace) === namespace;
}

export const SUCCESS = 'TransactionSuccess';
export const FAILURE = 'TransactionFailure';
export const PENDING = 'TransactionUpdate';

/**
 * Undefined for what only looks like a receipt: ethconnect's copy of an accepted request has no
 * `requestId`, and evmconnect's notice of a deletion has no `type`. Core would fail the operation.
 */
export function parseReceipt(reply: unknown): Receipt | undefined {
  const type = typeOf(reply);
  const requestId = textAt(reply, 'headers', 'requestId');
  if (!isObject(reply) || !isObject(reply.headers) || !type || !requestId) return undefined;
  return {
    ...shallowPart(reply),
    headers: { ...shallowPart(reply.headers), type, requestId },
    transactionHash: textAt(reply, 'transactionHash'),
    errorMessage: textAt(reply, 'errorMessage'),
  };
}

/** Go's words for a call that has had no answer from the node itself, and then a signer's. */
const ANSWER_LOST =
  /^(Post "|read tcp|websocket:|context deadline|(unexpected )?EOF|5\d\d (?!.*"jsonrpc"))|FF22012/s;

/** ethconnect also reports an error for a transaction that it has sent, or may have. Core must not fail that. */
function typeOf(reply: unknown): string | undefined {
  const type = textAt(reply, 'headers', 'type');
  if (!type || type === SUCCESS || type === FAILURE) return type;
  if (textAt(reply, 'transactionHash')) return PENDING;
  // What fails before the send has a code of ethconnect's own.
  const reason = textAt(reply, 'errorCode') ? '' : (textAt(reply, 'errorMessage') ?? '');
  return ANSWER_LOST.test(reason) && !reason.includes('dial tcp') ? PENDING : type;
}

/** ethconnect echoes whatever any of its clients put in `headers.ctx`. */
function shallowPart(fields: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => isShallow(value, 8)));
}

export const STUCK_AFTER_MS = 60_000;

export const NOT_MINED =
  'it has been sent, but is not mined: an earlier nonce of its signer may be missing, or its price too low';

/** By this transaction or by another, which the refusal does not tell. */
export function isNonceUsed(reason: string): boolean {
  return /nonce too low/i.test(reason);
}

/** An outcome that we have found on the chain ourselves. */
export function receiptFor(requestId: string, transactionHash?: string, failure?: string): Receipt {
  const headers = { type: failure ? FAILURE : SUCCESS, requestId };
  return { headers, transactionHash, errorMessage: failure };
}
