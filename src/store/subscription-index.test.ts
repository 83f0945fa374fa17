import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Subscription } from './subscriptions.js';
import { SubscriptionIndex } from './subscription-index.js';

const SCALE = 2n ** 250n;
const id = fc.bigInt(0n, 40n).map((small) => small * SCALE);

test('each item of a batch goes to exactly the pools whose range has its id', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(id, id)), fc.array(id), (bounds, ids) => {
      const ranges = bounds.map(([a, b]) => ({ startId: a < b ? a : b, endId: a < b ? b : a }));
      const subscriptions = ranges.map(
        (pool, key) => ({ key: String(key), owner: { pool } }) as Subscription,
      );
      const log = { fields: { ids: ids.map(String), values: ids } } as unknown as ChainLog;

      const found = new SubscriptionIndex(subscriptions).concernedBy(log, 'TransferBatch');
      const expected = ranges.flatMap(({ startId, endId }, key) => {
        const items = ids.flatMap((one, item) => (one >= startId && one <= endId ? [item] : []));
        return items.length > 0 ? [[key, items]] : [];
      });
      expect(
        Object.fromEntries(found.map(({ subscription, items }) => [subscription.key, items])),
      ).toEqual(Object.fromEntries(expected));
    }),
  );
});
