const LOCATOR = "poolLocator, the pool's `locator` in core's GET /tokens/pools/<name>";

/** What other words for an item's fields, and their usual misspellings, look like. */
const MEANT: [pattern: RegExp, advice: string][] = [
  [/\b(pool|locat|contract|collection)/, `name another pool by ${LOCATOR}`],
  [
    /^ids?$|\b(index|idx|ind[a-z]?x|tok[a-z]*n|nft|(item|asset) ids?\b)/,
    'name a token by tokenIndex',
  ],
  [/\b(a[mn]+[ou]*n?t+s?|values?|quantit\w+|qty|count|units)\b/, 'say how many by amount'],
  [/\b(to|reci?e?pient|rece?i?e?ver|dest\w*|account|wallet|address)s?\b/, 'name a recipient by to'],
  [/\b(from|sender|holder|owner|signer|key|uri)\b/, "all items have the request's own"],
];

/**
 * Why an item cannot have a key that is none of its fields, if the key looks as if it were to change
 * what moves. Without it, the item would fall back on the request's pool or recipient, or on 1.
 */
export function objectionToItemKey(key: string): string | undefined {
  const words = key
    .slice(0, 64)
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[^a-z\d]+/gi, ' ')
    .toLowerCase();
  return MEANT.find(([pattern]) => pattern.test(words))?.[1];
}
