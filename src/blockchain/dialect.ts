import type { Invocation } from '../erc1155/invocation.js';
import type { JsonObject } from '../validation/json.js';
import type { Call } from './call.js';
import type { Recorded } from './transactions/receipt.js';
import { Receipt } from './transactions/receipt.schema.js';

export interface SendMessage extends Invocation {
  headers: { type: 'SendTransaction'; id: string };
  from: string;
  to: string;
  gas?: string;
}

/** How a stream delivers, in terms that mean the same on both blockchain connectors. */
export interface StreamConfig {
  batchSize: number;
  batchTimeoutMs: number;
  /** The longest that a failed batch waits before it is sent again. */
  redeliveryDelayMs: number;
  /** On ethconnect, false where it would discard batches, send them elsewhere or leave fields out. */
  sound?: boolean;
}

/** What evmconnect and ethconnect both do, each in its way. The parsers read either's answers. */
export interface Dialect {
  readonly name: 'evmconnect' | 'ethconnect';

  /** How long after a transaction's event its hash may still be unknown. */
  readonly hashDelayMs: number;
  /** Our streams' fields that only this connector has. */
  streamFields(topic: string): JsonObject;
  readStreamConfig(stream: JsonObject): StreamConfig;
  /** Lists at least the stream's listeners, newest first; all of them, unless it heeds `limit`. */
  listenersPath(streamId: string, limit?: number): string;

  /** Resolves once the transaction is accepted, having sent it at most once. */
  send(message: SendMessage, call: Call): Promise<void>;
  /**
   * Undefined for an unknown request; of type `PENDING` for one without an outcome yet.
   * @param how `quickly` makes one call, and may take a request that failed unsent for a pending one
   */
  receipt(requestId: string, call: Call, how?: 'quickly'): Promise<Receipt | undefined>;
  /** All its records of transactions, with or without an outcome, newest first. */
  recordPages(call: Call): AsyncIterable<Recorded[]>;
}
