import { logId, type ChainLog } from '../erc1155/decode-log.js';

/** A place in the chain. Positions compare as strings. */
export type Position = string;

export const BEGINNING: Position = '';
export const END: Position = '~';

/** How far behind the head evmconnect, by default, says that it has scanned. */
export const CHECKPOINT_GAP = 50;
/**
 * How far back a feed starts when it takes over from another, to find the logs that were still
 * waiting for confirmations. It is less than the 500 blocks at which evmconnect starts to catch up.
 */
export const OVERLAP = 256;

export function positionOf(log: ChainLog): Position {
  return logId(log.info);
}

export function blockOf(log: ChainLog): number {
  return Number(log.info.blockNumber);
}

/** Before every log of `block`. */
export function startOf(block: number): Position {
  return String(Math.max(block, 0)).padStart(12, '0');
}

/** For any position but END. */
export function blockAt(position: Position): number {
  return Number(position.split('/', 1)[0]);
}

export function later(one: Position, other: Position): Position {
  return one > other ? one : other;
}

export function earlier(one: Position, other: Position): Position {
  return one < other ? one : other;
}
