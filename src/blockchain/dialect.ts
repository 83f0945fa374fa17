import type { AbiEntry } from '../erc1155/abi.js';
import type { JsonObject } from '../validation/json.js';
import type { Call } from './call.js';
import type {
  ChainReceipt,
  MinedCall,
  Pending,
  Receipt,
  Recorded,
} from './transactions/receipt.js';

export interface SendMessage {
  headers: { type: 'SendTransaction'; id: string };
  from: string;
  to: string;
  method: AbiEntry;
  params: unknown[];
  gas?: string;
}

/** How a stream delivers, in terms that mean the same on both blockchain connectors. */
export interface StreamConfig {
  batchSize: number;
  batchTimeoutMs: number;
  /** The longest that a failed batch waits before it is sent again. */
  redeliveryDelayMs: number;
  /** False where the stream would discard batches, send them elsewhere or leave fields out. */
  sound: boolean;
}

/** What we must do differently on evmconnect and on ethconnect. The parsers read either's answers. */
export interface Dialect {
  readonly name: 'evmconnect' | 'ethconnect';
  /** Whether it gives a log the node's index, and so every connector has given it the same event id. */
  readonly hasStableLogIndexes: boolean;
  /** Whether a listener can have several events, and a suspended stream can hold listeners. */
  readonly hasSharedListeners: boolean;
  /** Whether an `error` command that finds no batch in flight is kept for the next one. */
  readonly queuesErrors: boolean;
  /** How long after a transaction's event its hash may still be unknown. */
  readonly hashDelayMs: number;
  /** Our streams' fields that only this connector has. */
  streamFields(topic: string): JsonObject;
  readStreamConfig(stream: JsonObject): StreamConfig;
  /** Lists at least the stream's listeners, newest first; all of them, unless it heeds `limit`. */
  listenersPath(streamId: string, limit?: number): string;

  /** Its node's `net_version`. */
  chainId(call: Call): Promise<string>;
  /** Resolves once the transaction is accepted, having sent it at most once. */
  send(message: SendMessage, call: Call): Promise<void>;
  /** Undefined for an unknown request; of type `PENDING` for one without an outcome yet. */
  receipt(requestId: string, call: Call): Promise<Receipt | undefined>;
  /** As `receipt`, in one call. It may take a request that failed unsent for a pending one. */
  storedReceipt(requestId: string, call: Call): Promise<Receipt | undefined>;
  /** All its records of transactions, with or without an outcome, newest first. */
  recordPages(call: Call): AsyncIterable<Recorded[]>;
  /** The first of those without an outcome, which are the ones that it is trying to send. */
  oldestPending(call: Call): Promise<Pending[]>;
  /** Makes it stop trying to send one of those. Its id and its nonce stay taken. */
  suspend(requestId: string, call: Call): Promise<void>;
  /** Undefined unless the transaction is in a block, with or without its confirmations. */
  minedCall(requestId: string, call: Call): Promise<MinedCall | undefined>;
  /** Undefined if the node has none. */
  onChain(transactionHash: string, call: Call): Promise<ChainReceipt | undefined>;
  /** The `data` argument of a transaction that made an `event`, if it called one of `methods`. */
  callData(
    transactionHash: string,
    event: AbiEntry,
    methods: AbiEntry[],
    call: Call,
  ): Promise<string | undefined>;
}
