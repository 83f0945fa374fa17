import { pino } from 'pino';
import { expect, test } from 'vitest';
import { parseLocator } from '../erc1155/locator.js';
import type { AddressedLog } from '../events/sink.js';
import { OverdueWatch } from './overdue-watch.js';

function setUp() {
  const lines: object[] = [];
  const log = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
  const watch = new OverdueWatch();

  /** Holds a batch of one transaction from one second to another. @returns its age by then */
  function hold(transactionHash: string, from: number, to: number, awaitsAck = true) {
    const listener = { pool: parseLocator('F1'), poolData: 'ns|1' };
    const one = { listener, log: { info: { transactionHash } } } as AddressedLog;
    const relay = { inHand: { since: from * 1000, logs: [one, one] }, awaitsAck };
    for (let second = from; second <= to; second++) watch.check('ns', relay, log, second * 1000);
    return watch.unackedMs('ns', relay, to * 1000) / 1000;
  }
  return { lines, watch, hold };
}

test.for([
  [true, "core's ack"],
  [false, 'the blockchain connector'],
] as const)('a batch is named after each minute', ([awaitsAck, waitingFor]) => {
  const { lines, hold } = setUp();
  hold('0x1', 0, 179, awaitsAck);
  const batch = { waitingFor, logs: 2, pools: ['ns|1 F1'], transactions: ['0x1'] };
  expect(lines).toMatchObject([60, 120].map((seconds) => ({ seconds, ...batch })));
});

test('the first batch is the one that core is stuck on, however often it reconnects', () => {
  const { lines, hold } = setUp();
  hold('0x1', 0, 40);
  expect(hold('0x2', 41, 80)).toBe(80);
  expect(lines).toMatchObject([{ seconds: 60, transactions: ['0x1'] }]);
});

test('a core that comes back and acks is not reported, and its clock starts anew', () => {
  const { lines, watch, hold } = setUp();
  hold('0x1', 0, 40);
  hold('0x1', 100, 102);
  watch.noteAck('ns');
  expect(hold('0x2', 102, 161)).toBe(59);
  expect(lines).toEqual([]);
});
