import { logId, type ChainLog } from '../erc1155/decode-log.js';

/** A log's place in the chain. Positions compare as strings. */
export type Position = string;

export function positionOf(log: ChainLog): Position {
  return logId(log.info);
}

export function blockOf(log: ChainLog): number {
  return Number(log.info.blockNumber);
}

/** After every log of the block before, and before every log of `block`. */
export function startOf(block: number): Position {
  return block === Infinity ? '~' : String(Math.max(block, 0)).padStart(12, '0');
}
