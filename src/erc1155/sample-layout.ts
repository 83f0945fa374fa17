export type PoolType = 'fungible' | 'nonfungible';

/** The token ids of a pool, both ends included. */
export interface IdRange {
  type: PoolType;
  startId: bigint;
  endId: bigint;
}

// The sample contract packs an id as: non-fungible flag (1 bit), pool number (127), index (128).
const NON_FUNGIBLE = 1n << 255n;
const INDEX_BITS = 128n;
const LAST_INDEX = (1n << INDEX_BITS) - 1n;

/** The ids of the sample contract's pool that starts at `typeId`. */
export function sampleRange(typeId: bigint): IdRange {
  return typeId & NON_FUNGIBLE
    ? { type: 'nonfungible', startId: typeId, endId: typeId | LAST_INDEX }
    : { type: 'fungible', startId: typeId, endId: typeId };
}

/** Reads a short pool name such as `F1` or `N2`. */
export function parseShortName(name: string): IdRange | undefined {
  if (!/^[FN]\d{1,39}$/.test(name)) return undefined;
  const shifted = BigInt(name.slice(1)) << INDEX_BITS;
  if (shifted >= NON_FUNGIBLE) return undefined;
  return sampleRange(name.startsWith('N') ? shifted | NON_FUNGIBLE : shifted);
}

export function shortName({ type, startId }: IdRange): string {
  return `${type === 'fungible' ? 'F' : 'N'}${poolNumber(startId)}`;
}

export function sameRange(a: IdRange, b: IdRange): boolean {
  return a.type === b.type && a.startId === b.startId && a.endId === b.endId;
}

export function isWholeSamplePool(range: IdRange): boolean {
  const { startId } = range;
  const startsAPool = poolNumber(startId) > 0n && (startId & LAST_INDEX) === 0n;
  return startsAPool && sameRange(range, sampleRange(startId));
}

function poolNumber(id: bigint): bigint {
  return (id & ~NON_FUNGIBLE) >> INDEX_BITS;
}
