import { expect, test } from 'vitest';
import type { Listener } from '../blockchain/streams/records.js';
import { PoolList } from './pool-list.js';

const CONTRACT = `0x${'ab'.repeat(20)}`;

/** As ethconnect lists it: without an address. */
function listener(id: string, pool: string, label: string, address = CONTRACT): Listener {
  return { id, name: `fft:${address}:${pool}:${label}:ns%7C${pool}`, catchingUp: false };
}

function listOf(...newestFirst: Listener[]) {
  const list = new PoolList('registry', undefined as never);
  list.adopt({ newestFirst, isWhole: true });
  return list;
}

test("a pool's contract is taken from a listener's name, where that has an address", () => {
  const byPath = listener('2', 'F2', 'TransferSingle', '/contracts/erc1155');
  const list = listOf(byPath, listener('1', 'F1', 'TransferSingle'));
  expect(list.pools.map(({ pool, contract }) => [pool.locator, contract])).toEqual([
    ['F1', CONTRACT],
    ['F2', undefined],
  ]);
});

test('part of a listing adds to what is known, and a whole one replaces it', () => {
  const [first, second] = [
    listener('1', 'F1', 'TransferSingle'),
    listener('2', 'F1', 'ApprovalForAll'),
  ];
  const list = listOf(first);
  const subscriptions = () => [...list.subscriptions.values()];

  list.adopt({ newestFirst: [second, first], isWhole: false });
  expect(subscriptions()).toMatchObject([
    { activation: '1', isActive: true, listeners: [first, second] },
  ]);

  list.adopt({ newestFirst: [listener('3', 'F2', 'TransferSingle')], isWhole: true });
  expect(subscriptions()).toMatchObject([{ activation: '3', isActive: false }]);
  expect(list.pools.map(({ poolData }) => poolData)).toEqual(['ns|F2']);
});
