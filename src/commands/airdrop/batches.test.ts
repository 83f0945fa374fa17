import { toBeHex } from 'ethers';
import { expect, test } from 'vitest';
import { loadSettings } from '../../config/load-settings.js';
import { parseLocator } from '../../erc1155/locator.js';
import { ASSUMED_METHODS } from '../../erc1155/method-rows.js';
import type { Abilities } from './abilities.js';
import { Batches } from './batches.js';
import type { Row } from './payment.js';

const SAMPLE = { signatures: ASSUMED_METHODS.sample, isSample: true, hasMulticall: false };
const MULTICALL = { signatures: ASSUMED_METHODS.standard, isSample: false, hasMulticall: true };

async function sizes(pool: string, abilities: Abilities, gas: number, amounts: number[], env = {}) {
  const rows = amounts.map(
    (amount, at) => ({ line: at + 1, to: toBeHex(at + 1, 20), amount: BigInt(amount) }) as Row,
  );
  const batches = new Batches(loadSettings(env), parseLocator(pool), 'mint', abilities, gas);
  return (await batches.of(rows)).map(({ length }) => length);
}

const ones = (count: number) => Array<number>(count).fill(1);

test("a batch ends at two thirds of a block, a request's items or a transaction's bytes", async () => {
  expect(await sizes('F1', SAMPLE, 8e6, ones(400))).toEqual([161, 161, 78]);
  expect(await sizes('F1', SAMPLE, 1e12, ones(1200))).toEqual([1000, 200]);
  expect(await sizes('F1', MULTICALL, 30e6, ones(300))).toEqual([200, 100]);
  const small = { MAX_TRANSACTION_KIB: '64' };
  expect(await sizes('F1', MULTICALL, 1e12, ones(300), small)).toEqual([167, 133]);
});

test('each token that the contract numbers counts', async () => {
  expect(await sizes('N1', SAMPLE, 8e6, [90, 3, 1, 93])).toEqual([2, 1, 1]);
  await expect(sizes('N1', SAMPLE, 8e6, [1, 94])).rejects.toThrow(
    'line 2: a block of 8000000 gas has room for 93 new tokens, not 94: see --block-gas',
  );
});

test('a row without the tokenIndex that the pool needs is named', async () => {
  await expect(sizes('N1', MULTICALL, 8e6, [1])).rejects.toThrow(
    'line 1: tokenIndex is required in a non-fungible pool',
  );
});
