import type { Format } from '../validation/formats.js';
import { InvalidInput, quote } from '../validation/invalid-input.js';
import type { IdRange } from './sample-layout.js';
import { uint256 } from './values.js';

export type TokenIndex = string | number;

/** Only `tokenId` looks closer, because a fungible pool ignores whatever index it is given. */
export const tokenIndex: Format<TokenIndex> = {
  rule: 'a whole number in digits',
  parse: (raw) => (typeof raw === 'string' || typeof raw === 'number' ? raw : undefined),
};

/**
 * The id that `given` names in `pool`.
 * @param field what an error calls the index
 */
export function tokenId(pool: IdRange, given: TokenIndex | undefined, field: string): bigint {
  if (pool.type === 'fungible') return pool.startId;
  if (given === undefined) throw new InvalidInput(`${field} is required in a non-fungible pool`);
  const lastIndex = pool.endId - pool.startId;
  const index = uint256.parse(given);
  if (index !== undefined && index <= lastIndex) return pool.startId + index;
  const rule = `a whole number from 0 to ${lastIndex} in this pool`;
  throw new InvalidInput(`${field} must be ${rule}, not ${quote(given)}`);
}

/** Fills in the `{id}` of an ERC-1155 metadata URI. */
export function expandUri(template: string, id: bigint): string {
  return template.replaceAll('{id}', id.toString(16).padStart(64, '0'));
}

/**
 * firefly-tokens-erc1155 takes a token's id to be `startId | tokenIndex`, and we add the two.
 * @returns a warning, if that comes to another id for some index of the pool
 */
export function changedIndexMeaning({ type, startId, endId }: IdRange): string | undefined {
  const firstChanged = startId & -startId;
  if (type === 'fungible' || startId === 0n || firstChanged > endId - startId) return undefined;
  return `if firefly-tokens-erc1155 has served this pool, check what your applications send: tokenIndex ${firstChanged} meant id ${startId} there, and means id ${startId + firstChanged} here`;
}
