import type { Receipt, Recorded } from '../blockchain/transactions/receipt.js';

/** The latest time up to which core has all of `recorded`, given that it has all up to `mark`. */
export function nextMark(
  mark: number,
  recorded: Recorded[],
  coreHas: (receipt: Receipt) => boolean,
): number {
  const later = recorded.filter(({ at }) => at > mark);
  const firstLacking = later
    .filter(({ receipt }) => !coreHas(receipt))
    .reduce((first, { at }) => Math.min(first, at), Infinity);
  return later.reduce((last, { at }) => (at < firstLacking ? Math.max(last, at) : last), mark);
}
