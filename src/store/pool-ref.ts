import { currentLocator, type Pool } from '../erc1155/locator.js';

/** One pool of core. */
export interface PoolRef {
  namespace: string;
  poolLocator: Pool;
  poolData?: string;
}

/** Given `<namespace>|<pool id>`, core finds a pool by that id; given less, by its locator. */
export function hasPoolId(poolData = ''): boolean {
  return poolData.includes('|');
}

/**
 * Two pools of core may share a locator, and then differ in `poolData`. A pool with an id stays the
 * same pool when core replaces its locator.
 */
export function poolKeyOf(pool: Pool, poolData = ''): string {
  return `${hasPoolId(poolData) ? currentLocator(pool) : pool.locator}:${poolData}`;
}

/**
 * Core activates every pool under its id, but deletes one under the bare namespace if it is older
 * than FireFly 1.3, or was confirmed by a base listener's event.
 * @returns the pools among `known` that such a deletion may be meant for
 */
export function candidatesFor(ref: PoolRef, known: PoolRef[]): PoolRef[] {
  const byKey = new Map(known.map((one) => [poolKeyOf(one.poolLocator, one.poolData), one]));
  if (byKey.has(poolKeyOf(ref.poolLocator, ref.poolData))) return [ref];
  return [...byKey.values()].filter(
    ({ poolLocator, poolData }) =>
      hasPoolId(poolData) && currentLocator(poolLocator) === currentLocator(ref.poolLocator),
  );
}
