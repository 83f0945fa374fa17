import { expect, test } from 'vitest';
import { OutcomeUnknown } from '../../blockchain/errors.js';
import { attemptsAmong } from './attempt.js';
import { reconcile } from './reconcile.js';

const to = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';
const input = { pool: 'p', key: to, to, amount: '5' };
const answered = (status: string, message: string) => ({
  status: 'Initialized',
  error: `FF10274: Error from tokens service: {"statusCode":…}: FF10274: Error from tokens service: ${status}: ${message}`,
});
const REFUSED = answered('Bad Request', 'it reverts');

const attemptsOf = (...operations: object[]) =>
  attemptsAmong(
    operations.map((one, at) => ({ id: `op${at}`, input, ...one })),
    'airdrop:a:1',
  );
const statesOf = (...operations: object[]) => attemptsOf(...operations).map(({ state }) => state);

test("only the connector's 400 proves that nothing was sent", () => {
  expect(attemptsOf(REFUSED)).toMatchObject([{ state: 'refused', reason: 'it reverts' }]);
  expect(statesOf({ status: 'Initialized' })).toEqual(['unanswered']);
  expect(statesOf(answered('Bad Gateway', 'it answered 500: Bad Request: x'))).toEqual([
    'unanswered',
  ]);
});

test('what could be sent twice is not repeated', () => {
  const { message } = new OutcomeUnknown(new Error('no answer'));
  expect(statesOf(answered('Bad Gateway', message))).toEqual(['doubtful']);
  expect(statesOf({ ...REFUSED, retry: 'op1' }, { status: 'Initialized' })).toEqual(['doubtful']);
});

test('a retry of an operation that has not failed is reported as a second payment', () => {
  const attempts = attemptsOf({ status: 'Pending', retry: 'op1' }, { status: 'Succeeded' });
  expect(() => reconcile([{ line: 4, to, amount: 5n }], attempts, 'p')).toThrow(
    `line 4: ${to} was sent 5 twice: see core's operation op1`,
  );
});
