import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { markOf, NextMark } from './next-mark.js';

const record = (sentAt: number, at: number) => ({
  receipt: { headers: { type: 'TransactionUpdate', requestId: `ns:${sentAt}` } },
  sentAt,
  at,
});

test('no open request is lost sight of, however many there are', () => {
  const times = fc.uniqueArray(fc.integer({ min: 1, max: 1e6 }), {
    minLength: 1,
    maxLength: 300,
    size: 'max',
  });
  fc.assert(
    fc.property(times, (sent) => {
      const records = sent.toSorted((a, b) => b - a).map((time) => record(time, time));
      const next = new NextMark({ at: 0, from: 0 }, records.slice(0, 10));
      for (const one of records) next.addOpen(one);
      const { from, open } = next;
      expect(open.length).toBeLessThanOrEqual(100);
      expect(records.filter((one) => one.sentAt < from && !open.includes(one))).toEqual([]);
      expect(markOf(next).from).toBeLessThanOrEqual(Math.min(...sent));
    }),
  );
});

test('one stuck request holds back what is stored, and not the next listing', () => {
  const next = new NextMark({ at: 10, from: 5 }, [record(900_000, 950_000), record(0, Infinity)]);
  next.addOpen(record(7, 7));
  expect(next).toMatchObject({ at: 950_000, from: 870_000 });
  expect(markOf(next)).toEqual({ at: 950_000, from: 7 });
});
