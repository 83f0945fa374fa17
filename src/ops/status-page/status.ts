// What `GET /status.json` tells the page. Both come from one build, so this is no public API.
import type { PoolStatus } from '../../pools/pool-status.dto.js';
import type { Stuck } from '../../receipts/stuck-transactions.js';
import type { CoreState } from '../../socket/namespace-session.js';
import type { Finding } from './cached-poll.js';

export interface Status {
  version: string;
  /** Its value is the blockchain connector's name. */
  blockchain?: Finding<string>;
  namespaces: NamespaceStatus[];
  /** The namespace that was asked for, or else the first. */
  shown?: NamespaceStatus & { pools?: Finding<Pools>; stuck: Stuck[] };
  sandbox?: Sandbox;
}

export interface NamespaceStatus {
  name: string;
  core: CoreState;
  /** Whether it has its socket to the blockchain connector. */
  isListening: boolean;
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
  /** Those in trouble, then those that are catching up, then the newest. */
  listed: PoolStatus[];
}

export interface PoolActivation {
  namespace: string;
  poolLocator: string;
  poolData: string;
}

/** Only with this does the page offer to play core. No setting can supply it. */
export interface Sandbox {
  examplePool: PoolActivation;
}
