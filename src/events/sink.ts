import type { Label } from '../erc1155/contract-abi.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Owner } from '../store/subscriptions.js';

/** One log, for one pool or base. */
export interface AddressedLog {
  log: ChainLog;
  listener: Owner & { label: Label };
  /** The items of a batch transfer that concern it; any may, if absent. */
  items?: number[];
  /** For an approval that may be older than one that core has. */
  onlyIfCurrent?: boolean;
}

export interface LogBatch {
  /** Called once, when core has acked every earlier batch, so it can depend on what they held. */
  pick(): AddressedLog[];
  /** Called before the next batch is picked. */
  onAcked?(): void;
}

/** All that the reading of events knows of core. */
export interface Sink {
  /** The batch that is on its way, and since when on the clock of `performance.now()`. */
  readonly inHand?: { since: number };
  /** @returns true once core has acked all of it, and false if `signal` aborts first */
  deliver(batch: LogBatch, signal: AbortSignal): Promise<boolean>;
}
