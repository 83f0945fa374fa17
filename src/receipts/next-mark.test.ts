import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextMark } from './next-mark.js';

test('a mark passes all that core has before the first receipt that it lacks, and no more', () => {
  const time = fc.integer({ min: 1, max: 12 });
  fc.assert(
    fc.property(time, fc.array(fc.record({ at: time, has: fc.boolean() })), (mark, all) => {
      const recorded = all.map(({ at, has }) => ({
        at,
        receipt: { headers: { type: 'TransactionSuccess', requestId: String(has) } },
      }));
      const next = nextMark(mark, recorded, ({ headers }) => headers.requestId === 'true');
      const hasAllUpTo = (end: number) => all.every(({ at, has }) => has || at <= mark || at > end);
      expect(next).toBe(Math.max(mark, ...all.map(({ at }) => at).filter(hasAllUpTo)));
    }),
  );
});
