import { expect, test } from 'vitest';
import { parseReceipt } from '../blockchain/transactions/receipt.js';
import { outcomeOf } from './outcome.js';
import type { Findings } from './transaction-search.js';

const pending = { requestId: 'ns:1', signer: '0x1', nonce: '0', createdAt: 0 };
const record = (type: string) => ({ headers: { type, requestId: 'ns:1' } });

test.for<[string | undefined, string | undefined, number, string, RegExp]>([
  [undefined, undefined, 90_000, 'pending', /^Wait/],
  ['0xab', undefined, 1000, 'pending', /^Wait/],
  ['0xab', undefined, 90_000, 'stuck', /gas price/],
  [undefined, 'insufficient funds for gas', 1000, 'pending', /^It may have run/],
  [undefined, 'insufficient funds for gas', 90_000, 'stuck', /^It may have run/],
  [undefined, 'replacement transaction underpriced', 90_000, 'stuck', /^It may have run/],
])('with hash %s and reason %s, after %i ms it is %s', ([hash, reason, now, state, next]) => {
  const found = {
    transactionHash: hash,
    record: record('TransactionUpdate'),
    reason,
    pending: { ...pending, input: '0x' },
  };
  expect(outcomeOf(found, now)).toMatchObject({ state, next: expect.stringMatching(next) });
});

const reverted = { block: 5, failure: 'reverted', logs: [] };

test.for<[string, Findings, boolean]>([
  ['a confirmed revert', { record: record('TransactionFailure'), onChain: reverted }, true],
  ['an unconfirmed revert', { record: record('TransactionUpdate'), onChain: reverted }, false],
  ["a stranger's revert", { onChain: reverted }, false],
  ["ethconnect's failed estimate", { record: record('Error'), reason: 'EVM reverted' }, true],
  ...[
    'context deadline exceeded',
    'Post "http://node": EOF',
    '502 Bad Gateway',
    'read tcp: connection reset by peer',
  ].map((reason): [string, Findings, boolean] => [
    `ethconnect's ${reason}`,
    { record: parseReceipt({ ...record('Error'), errorMessage: reason }), reason },
    false,
  ]),
])('a retry is advised only on proof: %s', ([, found, isAdvised]) => {
  expect(outcomeOf(found, 0).next).toMatch(
    isAdvised ? /make the request again/ : /before you retry|Retry only once/,
  );
});

test('a suspended transaction is stuck', () => {
  const suspended = { ...record('TransactionUpdate'), status: 'Suspended' };
  expect(outcomeOf({ record: suspended }, 0)).toMatchObject({
    state: 'stuck',
    next: expect.stringMatching(/^Resume it there/),
  });
});
