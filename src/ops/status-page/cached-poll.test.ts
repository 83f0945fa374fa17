import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { CachedPoll } from './cached-poll.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

/** Answers with the number of the attempt. */
function counting(takesMs = 0) {
  let attempts = 0;
  return vi.fn(async () => {
    vi.advanceTimersByTime(takesMs);
    return ++attempts;
  });
}

test.for([
  ['a cheap question', 0, 2000],
  ['a slow question', 1000, 9000],
] as const)('%s is not repeated before its rest is over', async ([, takesMs, restMs]) => {
  const poll = new CachedPoll(counting(takesMs));
  expect(await poll.read()).toEqual({ value: 1, ageMs: 0 });
  vi.advanceTimersByTime(restMs - 1);
  expect(await poll.read()).toEqual({ value: 1, ageMs: restMs - 1 });
  vi.advanceTimersByTime(1);
  expect(await poll.read()).toEqual({ value: 2, ageMs: 0 });
});

test('readers share one attempt, and do not wait for one that hangs', async () => {
  const ask = vi.fn(() => new Promise(() => undefined));
  const poll = new CachedPoll(ask);
  expect(await Promise.all([poll.read(), poll.read()])).toEqual([undefined, undefined]);
  vi.advanceTimersByTime(60_000);
  await poll.read();
  expect(ask).toHaveBeenCalledOnce();
});

test('a time-out is reported beside the last answer, and does not put off the next', async () => {
  const ask = counting();
  const poll = new CachedPoll(ask);
  await poll.read();
  ask.mockImplementationOnce(async () => {
    vi.advanceTimersByTime(30_000);
    throw new Error('timed out');
  });
  vi.advanceTimersByTime(2000);
  expect(await poll.read()).toEqual({ value: 1, ageMs: 32_000, error: 'timed out' });
  vi.advanceTimersByTime(2000);
  expect(await poll.read()).toEqual({ value: 2, ageMs: 0 });
});
