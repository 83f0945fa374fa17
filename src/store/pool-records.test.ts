import { expect, test } from 'vitest';
import { parseLocator } from '../erc1155/locator.js';
import { currentPools, newPoolRecord, startingAt } from './pool-records.js';
import type { RecordList } from './record-list.js';
import type { Standing } from './records.js';
import { subscriptionOf } from './subscriptions.js';

const contract = `0x${'ab'.repeat(20)}` as const;

/** @param written oldest first, as `<standing> <poolData> [<id>]` @returns the positions of those that count */
function counting(written: readonly string[]) {
  const records = written.map((text, position) => {
    const [standing, poolData, id = 1] = text.split(' ');
    const pool = parseLocator(`type=fungible&startId=${id}&endId=${id}`);
    const subscription = subscriptionOf(contract, { pool, poolData });
    return { ...newPoolRecord(subscription, standing as Standing, startingAt(0)), id: position };
  });
  const list = { ofKind: () => records } as unknown as RecordList;
  return [...currentPools(list).values()].map(({ id }) => id);
}

test.for([
  ['a newer record replaces an older', ['assumed ns', 'assumed ns'], [1]],
  ['an activation replaces those that wait', ['described ns', 'assumed ns', 'activated ns|a'], [2]],
  ['a creation that comes again does not stop a pool', ['assumed ns', 'described ns'], [0]],
  ['nor does it double an active one', ['activated ns|a', 'described ns', 'assumed ns'], [0]],
  ['two pools of core may share a locator', ['activated ns|a', 'activated ns|b'], [0, 1]],
  ["another pool's activation changes nothing", ['described ns', 'activated ns|a 2'], [0, 1]],
] as const)('%s', ([, written, expected]) => {
  expect(counting(written)).toEqual(expected);
});
