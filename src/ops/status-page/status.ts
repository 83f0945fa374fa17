// What `GET /status.json` tells the page. Both come from one build, so this is no public API.
import type { NodeStatus } from '../../node/node-status.js';
import { PoolStatus } from '../../pools/pool-status.schema.js';
import type { Stuck } from '../../receipts/stuck-transactions.js';
import type { CoreState } from '../../socket/namespace-session.js';
import type { Polled } from './cached-poll.js';

export const POOLS_PER_PAGE = 50;

export interface StatusQuery {
  namespace: string;
  /** Words that the listed pools must have. */
  search: string;
  /** How many of them to list. */
  limit: number;
}

export interface Status {
  version: string;
  /** Its value is the blockchain connector's name. */
  blockchain?: Polled<string>;
  /** Those at `RPC_URL`. */
  nodes: NodeStatus[];
  namespaces: NamespaceStatus[];
  /** The namespace that was asked for, or else `default`, or else the first. */
  shown?: NamespaceStatus & { pools?: Polled<Pools>; stuck: Stuck[] };
  /** With `RPC_URL`: a number of blocks, or a tag. */
  confirmations?: number | string;
  sandbox?: Sandbox;
}

export interface NamespaceStatus {
  name: string;
  core: CoreState;
  /** Whether it has its socket to the blockchain connector. */
  isListening: boolean;
  /** Why some or all of its reading stands still. */
  stall?: string;
  batch?: WaitingBatch;
}

export interface WaitingBatch {
  logs: number;
  ageMs: number;
  /** Otherwise it waits for look-ups in the blockchain connector. */
  awaitsAck: boolean;
  firstTransaction?: string;
}

export interface Pools {
  total: number;
  /** How many match the search. */
  found: number;
  /** The most urgent of those. */
  listed: PoolStatus[];
}

/** Only with this does the page offer to play core. No setting can supply it. */
export interface Sandbox {
  /** Each start has a new one, and a new chain whose events have the old ids. */
  id: string;
}
