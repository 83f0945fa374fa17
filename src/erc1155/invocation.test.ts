import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { abiEntry } from './abi.js';
import { encodeCall, encodedLength } from './invocation.js';
import { ZERO_ADDRESS } from './values.js';

test('the length of a call is that of its encoding', () => {
  const method = abiEntry(
    'function f(address[] to, bytes data, string uri, bytes[] calls, bool on)',
  );
  const bytes = fc
    .uint8Array({ maxLength: 70 })
    .map((one) => `0x${Buffer.from(one).toString('hex')}`);
  const recipients = fc.array(fc.constant(ZERO_ADDRESS));
  const params = fc.tuple(
    recipients,
    bytes,
    fc.string({ unit: 'grapheme', maxLength: 40 }),
    fc.array(bytes),
    fc.boolean(),
  );
  fc.assert(
    fc.property(params, (params) => {
      expect(encodedLength({ method, params })).toBe(encodeCall({ method, params }).length / 2 - 1);
    }),
  );
});
