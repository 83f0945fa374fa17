import { expect, test } from 'vitest';
import type { ListenerLog } from '../../../blockchain/streams/parse-event.js';
import { Backlog } from './backlog.js';

const HEAD = 10_000;
/** A block each second, up to now. */
const timeOf = (block: number) => Date.now() - (HEAD - block) * 1000;
const listener = (id: string, madeAt: number) => ({
  id,
  name: id,
  fromBlock: 0,
  createdAt: timeOf(madeAt),
  catchingUp: false,
});
const [old, other, young] = [listener('old', 100), listener('other', 100), listener('young', 9900)];

/** @param logs of the batch that waits, by listener and block */
function backlogOf(logs: [string, number][], isRestarted = false) {
  const all = [old, other, young];
  const batch = logs.map(([listenerId, block]) => ({
    listenerId,
    info: { blockNumber: String(block) },
    timestamp: new Date(timeOf(block)).toISOString(),
  }));
  const scannedTo = new Map(all.map(({ id }) => [id, HEAD]));
  return new Backlog(all, scannedTo, batch as ListenerLog[], isRestarted);
}

test('a silent stream has delivered all that it has scanned', () => {
  expect(backlogOf([]).firstBlockOf(old, [old])).toBe(HEAD);
});

test("a pool goes on from its own first log in the batch, or else from the batch's last", () => {
  const backlog = backlogOf([
    ['old', 9950],
    ['old', 9960],
  ]);
  expect([old, other].map((one) => backlog.firstBlockOf(one, [one]))).toEqual([9950, 9960]);
  expect(backlog.isExactFor([other])).toBe(true);
});

test('a batch from after a restart may have been acked before', () => {
  expect(backlogOf([['old', 9950]], true).isExactFor([old])).toBe(false);
});

test("a new pool's history is read from its start, and does not take other pools back", () => {
  const backlog = backlogOf([
    ['old', 9950],
    ['young', 500],
  ]);
  expect([young, other].map((one) => backlog.firstBlockOf(one, [one]))).toEqual([0, 9950]);
  expect(backlog.isExactFor([old])).toBe(true);
});

test("with only such a history to go by, other pools' old approvals do not count as new", () => {
  const backlog = backlogOf([['young', 500]]);
  expect(backlog.firstBlockOf(other, [other])).toBe(500);
  expect([young, other].map((one) => backlog.firstUnackedBlockOf(one, [one]))).toEqual([0, HEAD]);
  expect(backlog.isExactFor([other])).toBe(false);
});
