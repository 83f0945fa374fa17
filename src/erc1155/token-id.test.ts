import { expect, test } from 'vitest';
import { changedIndexMeaning } from './token-id.js';

const warningFor = (startId: bigint, endId: bigint) =>
  changedIndexMeaning({ type: 'nonfungible', startId, endId });

test('it names the first index that has changed', () => {
  expect(warningFor(1000n, 1049n)).toContain('tokenIndex 8 meant id 1000 there, and means id 1008');
});

test('it warns of exactly the ranges in which some index has changed', () => {
  for (let start = 0n; start < 40n; start++) {
    let hasChanged = false;
    for (let index = 0n; index < 40n; index++) {
      hasChanged ||= (start | index) !== start + index;
      expect(warningFor(start, start + index) !== undefined).toBe(hasChanged);
    }
  }
});
