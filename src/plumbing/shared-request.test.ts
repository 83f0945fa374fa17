import { expect, test, vi } from 'vitest';
import { SharedRequest } from './shared-request.js';

function setUp() {
  const requests: { resolve(value: string): void; reject(error: Error): void }[] = [];
  const ask = () => new Promise<string>((resolve, reject) => requests.push({ resolve, reject }));
  return { shared: new SharedRequest<string>(), requests, ask };
}

test('all who ask during a request share the next one, also if that request fails', async () => {
  const { shared, requests, ask } = setUp();
  const first = shared.next(ask);
  await vi.waitUntil(() => requests[0]);
  const later = Promise.all([shared.next(ask), shared.next(ask), shared.next(ask)]);

  requests[0]?.reject(new Error('away'));
  await expect(first).rejects.toThrow('away');
  (await vi.waitUntil(() => requests[1])).resolve('second');
  expect(await later).toEqual(['second', 'second', 'second']);
  expect(requests).toHaveLength(2);
});

test('the current request is shared only until it has ended', async () => {
  const { shared, requests, ask } = setUp();
  const first = shared.current(ask);
  expect(shared.current(ask)).toBe(first);
  requests[0]?.resolve('first');
  await first;
  expect(shared.current(ask)).not.toBe(first);
});

test('an answer is kept for those to whom it is recent enough, and a failure is not', async () => {
  const { shared, requests, ask } = setUp();
  const failed = shared.within(Infinity, ask);
  requests[0]?.reject(new Error('away'));
  await expect(failed).rejects.toThrow('away');

  const answered = shared.within(Infinity, ask);
  requests[1]?.resolve('second');
  expect(await answered).toBe('second');
  expect(shared.within(Infinity, ask)).toBe(answered);
  expect(shared.since(performance.now(), ask)).not.toBe(answered);
});
