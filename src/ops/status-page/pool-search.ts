import { PoolStatus } from '../../pools/pool-status.schema.js';
import { poolName } from './wording.js';

const MOST_WORDS = 20;

/** Those that have each word of `search`: whole if any has, so that `F1` does not bring `F10`. */
export function searchPools(pools: PoolStatus[], search: string): PoolStatus[] {
  const words = wordsOf(search).slice(0, MOST_WORDS);
  if (words.length === 0) return pools;
  const matching = pools.filter((pool) => hasAll(textOf(pool), words));
  const exact = matching.filter((pool) => hasAll(wordsOf(textOf(pool)), words));
  return exact.length > 0 ? exact : matching;
}

function textOf({ poolLocator, poolData = '' }: PoolStatus): string {
  return `${poolName(poolLocator)} ${poolLocator} ${poolData}`.toLowerCase();
}

/** `block=7` is one word, or a locator would also find the pool that has those numbers elsewhere. */
function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[^\s&|–]+/g) ?? [];
}

function hasAll(within: string | string[], words: string[]): boolean {
  return words.every((word) => within.includes(word));
}
