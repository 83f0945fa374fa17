import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { readAsCoreWould } from './core-data.js';

const LONG = 'ab'.repeat(33);
const UUID = '0918db68-9796-44b1-9045-869735f268a1';

test.for([
  `{"messageHash":"${LONG}"}`,
  `{"messageHash":"0x${LONG}zz"}`,
  ` {"MESSAGEHASH":"${LONG}"}`,
  `{"me\u017f\u017fageHash":"${LONG}"}`,
  `{"\\u006dessageHash":"\\u0061b${LONG.slice(2)}"}`,
  `{"messageHash":"${LONG}","messageHash":null}`,
  `{"a":{"b":["}\\""]},"n":1,"messageHash":"${LONG}"}`,
  `{"txtype":"${'x'.repeat(65)}"}`,
  '{"TxType":"a\\u0000"}',
])('%s is harmful', (data) => {
  expect(readAsCoreWould(data).harm).toBeDefined();
});

test.for([
  '',
  'null',
  `{"messageHash":"0x${'ab'.repeat(32)}"}`,
  `{"messageHash":"${'z'.repeat(100)}"}`,
  `{"nested":{"messageHash":"${LONG}"}}`,
  `{"a":"messageHash","b":"${LONG}"}`,
  `{"messageHash":"${LONG}"} and so not JSON`,
  `{"txtype":"${'😀'.repeat(64)}"}`,
  '{"note":"a\\u0000"}',
])('%s is not', (data) => {
  expect(readAsCoreWould(data).harm).toBeUndefined();
});

test('a transaction is recognised in every spelling that Go takes', () => {
  const digits = UUID.replaceAll('-', '');
  for (const tx of [UUID, UUID.toUpperCase(), digits, `urn:uuid:${UUID}`, `{${UUID}}`]) {
    expect(readAsCoreWould(JSON.stringify({ TX: tx, txtype: 'Token_Pool' }))).toEqual({
      tx: UUID,
      txtype: 'token_pool',
    });
  }
});

test('a tx that is no UUID names no transaction', () => {
  expect(readAsCoreWould('{"tx":"order-9"}').tx).toBeUndefined();
});

test('a long hash is found among any other members', () => {
  fc.assert(
    fc.property(fc.json(), fc.json(), (before, after) => {
      expect(
        readAsCoreWould(`{"a":${before},"messageHash":"${LONG}","b":${after}}`).harm,
      ).toBeDefined();
      expect(readAsCoreWould(`{"a":${before},"b":${after}}`)).toEqual({});
    }),
  );
});
