/**
 * The highest number that `holds`, given that it does for `low` and not for `high`, and never again
 * once it has stopped. Neither end is tried.
 */
export async function lastHolding(
  low: number,
  high: number,
  holds: (at: number) => Promise<boolean>,
): Promise<number> {
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (await holds(middle)) low = middle;
    else high = middle;
  }
  return low;
}
