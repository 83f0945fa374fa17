import { expect, test } from 'vitest';
import { objectionToItemKey } from './item-keys.js';

const ACCOUNT = `0x${'12'.repeat(20)}`;

test.for<[string, string[]]>([
  ['poolLocator', ['pool', 'poolName', 'pool_id', 'poollocator', 'locator', 'contract']],
  ['tokenIndex', ['id', 'tokenId', 'token_index', 'tokenindex', 'index', 'itemId', 'tokenIndx']],
  ['tokenIndex', ['item', 'asset', 'typeId', 'serial']],
  ['amount', ['Amount', 'amounts', 'ammount', 'amont', 'amout', 'amt', 'value', 'quantity', 'qty']],
  ['to', ['To', 'recipient', 'receiver', 'reciever', 'toAddress', 'account', 'destination']],
  ['own', ['From', 'sender', 'owner', 'key', 'URI']],
])('keys that are meant for %s are refused', ([field, keys]) => {
  for (const key of keys)
    expect(objectionToItemKey(key, { [key]: 'x' }), key).toMatch(new RegExp(`\\b${field}\\b`));
});

test('a key of any name is refused if only its value could tell the item apart', () => {
  expect(objectionToItemKey('player', { player: ACCOUNT, amount: '5' })).toContain('by to');
  expect(objectionToItemKey('sword', { sword: 5, amount: '3' })).toContain('by tokenIndex');
});

test("a caller's own notes are not", () => {
  const words = { note: 'a', memo: 'b', reason: 'c', idempotencyKey: 'd', accountName: 'e' };
  const item = { to: ACCOUNT, amount: '1', ...words, orderId: 17, total: '3', referrer: ACCOUNT };
  const unknown = Object.keys(item).slice(2);
  expect(unknown.filter((key) => objectionToItemKey(key, item))).toEqual([]);
  expect(objectionToItemKey('tokenName', { tokenIndex: 0, tokenName: 'Sword' })).toBeUndefined();
});
