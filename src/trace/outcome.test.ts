import { expect, test } from 'vitest';
import { outcomeOf } from './outcome.js';

const pending = { requestId: 'ns:1', signer: '0x1', nonce: '0', createdAt: 0 };
const record = (type: string, errorMessage?: string) => ({
  headers: { type, requestId: 'ns:1' },
  errorMessage,
});

test.for<[string | undefined, string | undefined, number, string, RegExp]>([
  [undefined, undefined, 90_000, 'pending', /^Wait/],
  ['0xab', undefined, 1000, 'pending', /^Wait/],
  ['0xab', undefined, 90_000, 'stuck', /gas price/],
  [undefined, 'insufficient funds for gas', 1000, 'pending', /^It has not run/],
  [undefined, 'insufficient funds for gas', 90_000, 'stuck', /^It has not run/],
  [undefined, 'replacement transaction underpriced', 90_000, 'stuck', /^It may have run/],
])('with hash %s and reason %s, after %i ms it is %s', ([hash, reason, now, state, next]) => {
  const found = { transactionHash: hash, record: record('TransactionUpdate', reason), pending };
  expect(outcomeOf(found, now)).toMatchObject({ state, next: expect.stringMatching(next) });
});

test("ethconnect's failure of one that it has sent is no licence to retry", () => {
  const found = { transactionHash: '0xab', record: record('Error', 'Timed out') };
  expect(outcomeOf(found, 0).next).toMatch(/before you retry/);
});
