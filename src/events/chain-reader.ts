import type { Call } from '../blockchain/call.js';
import type { Label } from '../erc1155/contract-abi.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Address } from '../erc1155/values.js';
import type { BlockId } from '../node/answers.js';

export type ReaderName = 'node' | 'streams';

export type Reading = 'first' | 'recheck';

/** Stands for all the logs that a read has given of some blocks. */
export interface Digest {
  from: number;
  to: number;
  hash: string;
}

export interface Query {
  contract: Address;
  labels: Label[];
  from: number;
  /** The last block that is needed; a reader may go on past it. Absent to follow new blocks. */
  to?: number;
  /** The chain has had this block, so a node that lacks it is behind, or has been reset. */
  reached?: number;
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
  /** Reads for one consumer share a budget of memory. */
  consumer?: string;
  /** Absent to take nothing on trust that an earlier reading of the same kind has found. */
  reading?: Reading;
  /** That of the last page before `from`, by which a fork since then shows. */
  anchor?: BlockId;
  givesDigests?: boolean;
  /** Logs that one of these stands for may be left out. */
  delivered?: Digest[];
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
  /** There is nothing to read, and nothing is wrong. */
  isAtHead?: boolean;
  /** A block that has been read, if the reader can tell by its hash when it has been replaced. */
  anchor?: BlockId;
  /** Of logs in this page and in earlier ones. */
  digests?: Digest[];
}

/** A source of a contract's logs. */
export interface ChainReader {
  readonly name: ReaderName;
  /** By how many blocks a page's `through` may be too high. A read that resumes goes back so far. */
  readonly margin: number;
  /** The newest block that it has heard of, confirmed or not. */
  readonly head?: number;
  /** Why it cannot even begin a read, if it knows. */
  readonly fault?: string;
  /** The last confirmed block, as of this call. */
  lastBlock(call: Call): Promise<number>;
  /**
   * Pulling the next page says that core has the one before. A read that works gives a first page
   * even if there is nothing to read yet. It may end early, and it throws when it cannot get on or
   * `call` is aborted: the caller then reads again from where it has come.
   */
  read(query: Query, call: Call): AsyncIterable<Page>;
}
