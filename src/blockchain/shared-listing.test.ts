import { expect, test, vi } from 'vitest';
import { SharedListing } from './shared-listing.js';

test('all who ask during a listing share the next one, also if that listing fails', async () => {
  const listings: { resolve(value: string): void; reject(error: Error): void }[] = [];
  const shared = new SharedListing(
    () => new Promise<string>((resolve, reject) => listings.push({ resolve, reject })),
  );
  const first = shared.fresh();
  await vi.waitUntil(() => listings[0]);
  const later = Promise.all([shared.fresh(), shared.fresh(), shared.fresh()]);

  listings[0]?.reject(new Error('away'));
  await expect(first).rejects.toThrow('away');
  (await vi.waitUntil(() => listings[1])).resolve('second');
  expect(await later).toEqual(['second', 'second', 'second']);
  expect(listings).toHaveLength(2);
});
