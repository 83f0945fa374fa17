import { address, uint256 } from '../erc1155/values.js';
import type { JsonObject } from '../validation/json.js';

const ADVICE = {
  poolLocator:
    "name another pool by poolLocator, the pool's `locator` in core's GET /tokens/pools/<name>",
  tokenIndex: 'name a token by tokenIndex',
  amount: 'say how many by amount',
  to: 'name a recipient by to',
  from: "all items have the request's own",
};

type ItemField = keyof typeof ADVICE;

/** What other words for an item's fields, and their usual misspellings, look like. */
const OTHER_WORDS: [field: ItemField, pattern: RegExp][] = [
  ['poolLocator', /\b(pool|locat|contract|collection)/],
  ['tokenIndex', /^(type )?ids?$|\b(index|idx|ind[a-z]?x|tok[a-z]*n|nft|item|asset|serial)/],
  ['amount', /\b(a[mn]+[ou]*n?t+s?|values?|quantit\w+|qty|count|units)\b|^num(ber)?$/],
  ['to', /\b(to|reci?e?pient|rece?i?e?ver|dest\w*|account|wallet|address)s?\b/],
  ['from', /\b(from|sender|holder|owner|signer|uri)\b|^(signing )?key$/],
];

/**
 * Why `item` cannot have `key`, which is none of its fields: it seems to stand for one that the item
 * lacks. That would fall back on the request's pool or recipient, or on 1.
 */
export function objectionToItemKey(key: string, item: JsonObject): string | undefined {
  const lacks = (field: ItemField): boolean => (item[field] ?? '') === '';
  const field = fieldByName(key) ?? fieldByValue(item[key], lacks);
  return field && lacks(field) ? ADVICE[field] : undefined;
}

function fieldByName(key: string): ItemField | undefined {
  const words = key
    .slice(0, 64)
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[^a-z\d]+/gi, ' ')
    .toLowerCase();
  return OTHER_WORDS.find(([, pattern]) => pattern.test(words))?.[0];
}

function fieldByValue(value: unknown, lacks: (field: ItemField) => boolean): ItemField | undefined {
  if (address.parse(value)) return 'to';
  // Nothing else would tell such an item from the request's own.
  const isMoreOfTheSame = lacks('to') && lacks('poolLocator');
  return isMoreOfTheSame && uint256.parse(value) !== undefined ? 'tokenIndex' : undefined;
}
