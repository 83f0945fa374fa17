import type { Correlation } from '../blockchain/transactions/request-correlations.js';
import type { Address } from '../erc1155/values.js';
import type { Cursor } from './cursor.js';
import type { Subscription } from './subscriptions.js';

/**
 * `described`: core has been told of the pool, and nothing is read until core activates it.
 * `assumed`: that activation may have been missed, so it is read, and core finds it by its locator.
 */
export const STANDINGS = ['described', 'assumed', 'activated'] as const;
export type Standing = (typeof STANDINGS)[number];

/**
 * A pool or a base, with the cursors of its history. Writing it is the whole activation, and deleting
 * it the whole deactivation.
 */
export interface PoolRecord extends Subscription {
  kind: 'pool';
  standing: Standing;
  /** Its contract's cursors give it nothing from before these blocks. A base has only the first. */
  floor: { transfers: number; approvals: number };
  /** From which block on it has relied on its contract's live cursor, once a backfill has ended. */
  joinedAt?: number;
  cursors: Cursor[];
}

/** The cursors that all pools of a contract share. */
export interface ContractRecord {
  kind: 'contract';
  contract: Address;
  cursors: Cursor[];
}

/** Apart from its pool's record, which only the replica that reads may change. */
export interface ReplayRecord {
  kind: 'replay';
  contract: Address;
  /** Of its pool. */
  key: string;
  cursors: Cursor[];
}

/** For the replica that reads the namespace. */
export interface Notice {
  kind: 'notice';
  /** `deletion`: list everything anew. `interruption`: an activation may have been missed. */
  reason: 'deletion' | 'interruption';
}

/** A request for a pool on chain, of which core has not yet had the event. */
export interface CreationRequest {
  kind: 'creating';
  requestId: string;
  contract: string;
  signer: string;
  /** Of its `data`, which may be too long for a name. */
  digest: string;
}

/** A creation that core has had. */
export interface Creation {
  kind: 'created';
  /** Its pool's address, `startId` and block. */
  pool: string[];
  /** Core's transaction, if it is known. */
  tx?: string;
}

/** By listener, the position in ethconnect's poll of its first log in one transaction. */
export type OpenTransactions = Record<string, { transaction: string; first: number }>;

/** The transactions that ethconnect's last batch may share with the batches before and after it. */
export interface BatchEdges {
  kind: 'edges';
  /** The highest counts, since ethconnect orders records only by the second. */
  number: number;
  /** Of the batch's events, by which it is known when it comes again. */
  digest: string;
  /** Absent if an earlier connector had the batch before. */
  before?: OpenTransactions;
  after: OpenTransactions;
}

export type CursorRecord = PoolRecord | ContractRecord | ReplayRecord;

/** All that is stored as a listener. docs/formats.md has their names, and their streams. */
export type AnyRecord =
  | CursorRecord
  | Notice
  | CreationRequest
  | Creation
  | BatchEdges
  /** A connector that kept no records may have given core the creations before this block. */
  | { kind: 'since'; block: number }
  /** A request for a method without `data`, of which core has not yet had the event. */
  | ({ kind: 'request' } & Correlation);

export type RecordOf<K extends AnyRecord['kind']> = Extract<AnyRecord, { kind: K }>;

export type Stored<R extends AnyRecord = AnyRecord> = R & { id: string; createdAt: number };
