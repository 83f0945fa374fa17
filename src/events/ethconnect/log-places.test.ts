import { expect, test } from 'vitest';
import { fc } from '../../../test/support/seeded.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { OpenTransactions } from '../../store/records.js';
import { withPlaces } from './log-places.js';

const logOf = (listenerId: string, transaction: number, position: number) =>
  ({
    listenerId,
    info: { transactionHash: `0x${transaction}`, logIndex: String(position) },
  }) as ListenerLog;

/** @param sizes the number of logs in each transaction */
function pollsOf(sizes: number[], startsPoll: boolean[]) {
  let position = 0;
  return sizes.flatMap((length, transaction) => {
    if (startsPoll[transaction]) position = 0;
    return Array.from({ length }, (_, place) => ({
      log: logOf('a', transaction, position++),
      place,
    }));
  });
}

test("a log's place is the same whatever the polls and batches, also when it is read again", () => {
  const flags = fc.array(fc.boolean(), { minLength: 60, maxLength: 60 });
  const sizes = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(sizes, flags, flags, flags, fc.nat(24), (sizes, first, again, endsBatch, cut) => {
      const sent = [...pollsOf(sizes, first).slice(0, cut), ...pollsOf(sizes, again)];
      const indexes: string[] = [];
      let [open, batch]: [OpenTransactions, ListenerLog[]] = [{}, []];
      for (const [at, { log }] of sent.entries()) {
        batch.push(log);
        if (!endsBatch[at] && at < sent.length - 1) continue;
        const placed = withPlaces(batch, open);
        indexes.push(...placed.logs.map(({ info }) => info.logIndex));
        [open, batch] = [placed.open, []];
      }
      expect(indexes).toEqual(sent.map(({ place }) => String(place)));
    }),
  );
});

test("an earlier connector's batch keeps its indexes, and so does the rest of its last transaction", () => {
  const first = withPlaces([logOf('a', 1, 4), logOf('a', 2, 5)], undefined);
  const next = withPlaces([logOf('a', 2, 6), logOf('b', 2, 3), logOf('a', 3, 7)], first.open);
  expect([...first.logs, ...next.logs].map(({ info }) => info.logIndex)).toEqual([
    '4',
    '5',
    '6',
    '0',
    '0',
  ]);
});

test('a transaction that a fork has mined again begins at 0', () => {
  const first = withPlaces([{ ...logOf('a', 1, 0), blockHash: '0xa' }], {});
  const { logs } = withPlaces([{ ...logOf('a', 1, 1), blockHash: '0xb' }], first.open);
  expect(logs[0]?.info.logIndex).toBe('0');
});
