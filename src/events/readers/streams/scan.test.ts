import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { Call } from '../../../blockchain/call.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { ChainWatch } from './chain-watch.js';
import { Scan } from './scan.js';

const QUIET_MS = 3000;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** How far it had come a quiet period ago, after a look each second. */
async function vouchedAfter(...looks: { checkpoint: number; head: number; isDown?: true }[]) {
  let now = looks[0];
  const api = { getListener: async () => ({ block: now?.checkpoint, catchingUp: false }) };
  const chain = {
    head: now?.head,
    gap: { isRaised: false, mayExplainLag: async () => false },
    nodeAnswers: async () => !now?.isDown,
  };
  const scan = new Scan(
    { id: 'id', name: 'name' },
    api as unknown as StreamApi,
    chain as unknown as ChainWatch,
    QUIET_MS,
  );
  for (now of looks) {
    chain.head = now.head;
    vi.advanceTimersByTime(1000);
    await scan.look(0, {} as Call);
  }
  return scan.before(QUIET_MS).block;
}

const [FIRST, ...LATER] = [
  { checkpoint: 950, head: 1000 },
  { checkpoint: 955, head: 1010 },
  { checkpoint: 970, head: 1020 },
  { checkpoint: 975, head: 1030 },
] as const;

test('a scan that is at the head of a busy chain only now and then has still come that far', async () => {
  expect(await vouchedAfter(FIRST, ...LATER)).toBe(1000);
});

test('the quiet period begins anew if the checkpoint goes back, or the node does not answer', async () => {
  expect(await vouchedAfter(FIRST, { checkpoint: 900, head: 1000 }, ...LATER)).toBe(899);
  expect(await vouchedAfter(FIRST, { ...FIRST, isDown: true }, ...LATER)).toBe(-1);
});
