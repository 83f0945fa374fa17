import { expect, test } from 'vitest';
import { objectionToItemKey } from './item-keys.js';

test.for<[string, string[]]>([
  ['poolLocator', ['pool', 'poolName', 'pool_id', 'poollocator', 'locator', 'contract']],
  ['tokenIndex', ['id', 'tokenId', 'token_index', 'tokenindex', 'index', 'itemId', 'tokenIndx']],
  ['amount', ['Amount', 'amounts', 'ammount', 'amont', 'amout', 'amt', 'value', 'quantity', 'qty']],
  ['to', ['To', 'recipient', 'receiver', 'reciever', 'toAddress', 'account', 'destination']],
  ['own', ['From', 'sender', 'owner', 'key', 'URI']],
])('keys that are meant for %s are refused', ([field, keys]) => {
  for (const key of keys)
    expect(objectionToItemKey(key), key).toMatch(new RegExp(`\\b${field}\\b`));
});

test("a caller's own notes are not", () => {
  const keys = ['note', 'memo', 'orderId', 'reason', 'discount', 'total', 'name'];
  expect(keys.filter(objectionToItemKey)).toEqual([]);
});
