import { expect, test } from 'vitest';
import { LAG_MS, NodeLag } from './node-lag.js';

const NOW = 1_000_000_000;

test.for([0, 90_000, -90_000])(
  "a new block gets the whole wait, with the chain's clock %i ms behind",
  (behind) => {
    expect(new NodeLag().endsAt(NOW - behind, NOW)).toBe(NOW + LAG_MS);
  },
);

test('an old block gets none', () => {
  expect(new NodeLag().endsAt(NOW - 3_600_000, NOW)).toBeLessThan(NOW);
});

test('twenty batches of one block wait as long as one', () => {
  const lag = new NodeLag();
  let now = NOW;
  for (let batch = 0; batch < 20; batch++) now = Math.max(now, lag.endsAt(NOW - 1000, now));
  expect(now).toBe(NOW + LAG_MS);
});

test('under steady traffic, each block waits from its own time, and no backlog builds up', () => {
  const lag = new NodeLag();
  let now = NOW;
  for (let minedAt = NOW; minedAt < NOW + 100_000; minedAt += 1000) {
    now = lag.endsAt(minedAt, Math.max(now, minedAt));
    expect(now).toBe(minedAt + LAG_MS);
  }
});

test("after a pause, the chain's clock is judged anew", () => {
  const lag = new NodeLag();
  lag.endsAt(NOW, NOW);
  expect(lag.endsAt(NOW + 1000, NOW + 60_000)).toBe(NOW + 60_000 + LAG_MS);
});
