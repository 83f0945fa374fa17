import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { retry } from './retry.js';

vi.mock('node:timers/promises', () => ({ setTimeout: vi.fn(async () => undefined) }));

test('waits grow by the factor up to the limit, and the last error is the one thrown', async () => {
  let calls = 0;
  const attempt = () => Promise.reject(new Error(`call ${++calls}`));
  const options = {
    initialMs: 100,
    factor: 3,
    limitMs: 1000,
    maxRetries: 5,
    shouldRetry: () => true,
  };
  await expect(retry(attempt, options, new AbortController())).rejects.toThrow('call 6');
  expect(vi.mocked(sleep).mock.calls.map(([delay]) => delay)).toEqual([100, 300, 900, 1000, 1000]);
});
