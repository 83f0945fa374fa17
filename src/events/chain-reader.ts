import type { Call } from '../blockchain/call.js';
import type { Label } from '../erc1155/contract-abi.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Address } from '../erc1155/values.js';

export const READERS = ['node', 'streams'] as const;
export type ReaderName = (typeof READERS)[number];

export interface Query {
  contract: Address;
  labels: Label[];
  from: number;
  /** The last block that is needed; a reader may go on past it. Absent to follow new blocks. */
  to?: number;
  /** A log that this refuses may be left out, which saves fetching its transaction and its block. */
  wants?: (log: ChainLog) => boolean;
  /** The logs need neither `timestamp` nor `callData`. */
  withoutDetails?: boolean;
  /** A log that cannot be decoded ends the read, instead of being skipped. */
  isStrict?: boolean;
  /** Someone waits for its first logs. */
  isNew?: boolean;
  /** Others wait for this read to end, so it should not wait only to be sure that it has all. */
  isHurried?: () => boolean;
}

export interface Page {
  /** In chain order, and perhaps none. */
  logs: ChainLog[];
  /** With these, it has given every log up to this block. It goes back after a fork. */
  through: number;
  /** How far it has looked, where that is further than it can vouch for. */
  scanned?: number;
  /** Why it does not get on, once it has waited long enough to be sure of that. */
  stall?: string;
}

/** A source of a contract's logs. */
export interface ChainReader {
  readonly name: ReaderName;
  /** By how many blocks a page's `through` may be too high. A read that resumes goes back so far. */
  readonly margin: number;
  /** The newest block that it has heard of, confirmed or not. */
  readonly head?: number;
  /** No read has been past this block before the call. */
  lastBlock(call: Call): Promise<number>;
  /**
   * Pulling the next page says that core has the one before. A read that works gives a first page
   * even if there is nothing to read yet. It may end early, and it throws when it cannot get on or
   * `call` is aborted: the caller then reads again from where it has come.
   */
  read(query: Query, call: Call): AsyncIterable<Page>;
}
