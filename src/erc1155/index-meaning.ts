import type { IdRange } from './sample-layout.js';

/**
 * firefly-tokens-erc1155 takes a token's id to be `startId | tokenIndex`, and we add the two.
 * @returns a warning, if that comes to another id for some index of the pool
 */
export function changedIndexMeaning({ type, startId, endId }: IdRange): string | undefined {
  const firstChanged = startId & -startId;
  if (type === 'fungible' || startId === 0n || firstChanged > endId - startId) return undefined;
  return `if firefly-tokens-erc1155 has served this pool, check what your applications send: tokenIndex ${firstChanged} meant id ${startId} there, and means id ${startId + firstChanged} here`;
}
