import { logId, type ChainLog } from './decode-log.js';
import type { TokenEvent } from './token-events.schema.js';
import type { Address } from './values.js';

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

/** In ms, on the chain's clock; NaN if it is unknown. ethconnect gives it in seconds. */
export function minedAt({ timestamp = '' }: { timestamp?: string }): number {
  return Number(timestamp) * 1000 || Date.parse(timestamp);
}

export function contractOf({ blockchain }: TokenEvent['data']): Address {
  return blockchain.info.address.toLowerCase() as Address;
}
