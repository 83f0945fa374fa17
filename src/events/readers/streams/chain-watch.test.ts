import { expect, test } from 'vitest';
import type { Call } from '../../../blockchain/call.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { ChainWatch } from './chain-watch.js';

function watching(probed: { head: number }) {
  const probe = { head: async () => probed.head };
  const queries = { hasStateAt: async () => false };
  const chain = new ChainWatch({ feedQuietMs: 1000 } as never, probe as never, queries as never);
  return { chain, readHead: () => chain.readHead({} as Call) };
}

test('the head is never before a log that was delivered, however far evmconnect lags', async () => {
  const { chain, readHead } = watching({ head: 1440 });
  await readHead();
  chain.sawLog({ info: { blockNumber: '1525' } } as ChainLog);
  expect(await readHead()).toBe(1525);
});

test('a far lower head after a reconnect is that of a new chain', async () => {
  const probed = { head: 1440 };
  const { chain, readHead } = watching(probed);
  await readHead();
  chain.sawLog({ info: { blockNumber: '1400' } } as ChainLog);
  chain.noteReconnect();
  probed.head = 7;
  expect([await readHead(), chain.knownLog]).toEqual([7, undefined]);
});
