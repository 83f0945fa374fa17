import { expect, test } from 'vitest';
import type { TokenEvent } from '../erc1155/token-events.js';
import { ClaimedTransactions } from './claimed-transactions.js';

function event(name: string, transactionHash: string, namespace = 'ns') {
  const data = {
    namespace,
    info: { address: '0xa', startId: '1' },
    blockchain: { info: { transactionHash } },
  };
  return { event: name, data } as TokenEvent;
}

test("a transfer may not claim a pool's or an approval's transaction, or another type", () => {
  const claims = new ClaimedTransactions();
  const drops = 'a transaction of another kind makes core drop the event';
  expect(claims.claim(event('token-pool', '0x1'), { tx: 'pool' })).toBeUndefined();
  expect(claims.claim(event('token-transfer', '0x2'), { tx: 'pool' })).toBe(drops);
  expect(claims.claim(event('token-transfer', '0x2', 'other'), { tx: 'pool' })).toBeUndefined();
  expect(claims.claim(event('token-mint', '0x3'), { tx: 'unseen', txtype: 'token_approval' })).toBe(
    drops,
  );
  expect(
    claims.claim(event('token-mint', '0x3'), { txtype: 'anything, without a tx' }),
  ).toBeUndefined();
});

test('one transaction takes eight hashes, and each of those as often as it is delivered', () => {
  const claims = new ClaimedTransactions();
  const claim = (hash: number) =>
    claims.claim(event('token-burn', `0x${hash}`), { tx: 'a' }) === undefined;
  expect([0, 1, 2, 3, 4, 5, 6, 7, 8, 0].map(claim)).toEqual([
    ...new Array(8).fill(true),
    false,
    true,
  ]);
});
