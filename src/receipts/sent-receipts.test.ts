import { expect, test } from 'vitest';
import { SentReceipts } from './sent-receipts.js';

test('a receipt is due to a new client until an earlier one has read well past it', () => {
  const sent = new SentReceipts();
  const receipt = { headers: { requestId: 'ns:1', type: 'TransactionFailure' } };
  const [earlier, later] = [{ readUpTo: 0 }, { readUpTo: 0 }];
  sent.note(receipt, earlier, 1000);
  earlier.readUpTo = 2000;
  expect([sent.covers(receipt, earlier), sent.covers(receipt, later)]).toEqual([true, false]);
  earlier.readUpTo = 7000;
  expect(sent.covers(receipt, later)).toBe(true);
  expect(sent.covers({ headers: { ...receipt.headers, type: 'TransactionSuccess' } }, later)).toBe(
    false,
  );
});
