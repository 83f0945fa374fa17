import { expect, test } from 'vitest';
import { InvalidInput } from '../validation/invalid-input.js';
import { abiEntry } from './abi.js';
import type { Intent, Item } from './bind-arguments.js';
import { ASSUMED_METHODS, type Operation } from './method-rows.js';
import { MethodTable } from './method-table.js';
import { planCall } from './plan-call.js';
import { MAX_UINT256 } from './values.js';

const table = new MethodTable();
const [A, B] = [`0x${'a'.repeat(40)}`, `0x${'b'.repeat(40)}`] as const;
const coin: Item = {
  pool: { type: 'fungible', startId: 1n, endId: 1n },
  amount: 5n,
  to: B,
  path: '',
};
const nft: Item = {
  pool: { type: 'nonfungible', startId: 100n, endId: MAX_UINT256 },
  amount: 1n,
  to: B,
  path: '',
};
const further = (item: Item) => ({ ...item, path: 'config.batch[0].' });
const { sample, standard } = ASSUMED_METHODS;

function plan(
  operation: Operation,
  intent: Partial<Intent>,
  signatures: string[],
  wanted?: string,
) {
  const whole = { signer: A, data: '', items: [coin], ...intent };
  const { candidates } = planCall(table, operation, whole, { signatures }, wanted);
  return candidates.map(({ calls }) =>
    calls.flatMap(({ method, params }) => [method.name, ...params]),
  );
}

test('the first method that can do all of a request is chosen', () => {
  const both = [...sample, ...standard];
  expect(plan('mint', {}, both)).toEqual([['mintFungible', '1', [B], ['5'], '0x00']]);
  expect(plan('mint', { items: [{ ...nft, amount: 2n }] }, both)).toEqual([
    ['mintNonFungibleWithURI', '100', [B, B], '0x00', ''],
  ]);
  expect(plan('mint', { items: [{ ...nft, tokenIndex: '7' }] }, both)).toEqual([
    ['mint', B, '107', '1', '0x00'],
  ]);
});

test('an id of a non-fungible pool may be an edition', () => {
  const edition = { ...nft, tokenIndex: '7', amount: 5n };
  const items = [edition];
  expect(plan('mint', { items }, standard)).toEqual([['mint', B, '107', '5', '0x00']]);
  expect(plan('burn', { from: A, items }, sample)).toEqual([['burn', A, '107', '5', '0x00']]);
  expect(plan('transfer', { from: A, items: [coin, further(edition)] }, sample)).toEqual([
    ['safeBatchTransferFrom', A, B, ['1', '107'], ['5', '5'], '0x00'],
  ]);
});

test('a batch gives each companion that the contract may have, then a call for each item', () => {
  const params = [A, ['1', '1'], ['5', '5']];
  const intent = { from: A, items: [coin, further(coin)] };
  expect(plan('burn', intent, standard)).toEqual([
    ['burnBatch', ...params],
    ['batchBurn', ...params],
    ['burn', A, '1', '5', 'burn', A, '1', '5'],
  ]);
  expect(plan('burn', intent, standard, 'batchBurn(address,uint256[],uint256[])')).toEqual([
    ['batchBurn', ...params],
  ]);
});

test('a guess is followed by the other methods that might do, up to one that is certain', () => {
  const contract = { signatures: [...ASSUMED_METHODS.oldestSample, ...standard], assumed: true };
  const candidates = (operation: Operation, intent: Partial<Intent>) =>
    planCall(
      table,
      operation,
      { signer: A, data: '', items: [coin], ...intent },
      contract,
    ).candidates.map(({ method, certain }) => [method.abi.name, certain]);
  expect(candidates('mint', {})).toEqual([
    ['mintFungible', false],
    ['mint', false],
  ]);
  expect(candidates('approval', { items: [], operator: B })).toEqual([
    ['setApprovalForAllWithData', false],
    ['setApprovalForAll', true],
  ]);
  expect(candidates('transfer', { from: A })).toEqual([['safeTransferFrom', true]]);
});

test('a batch that only a multicall could do keeps the reason for refusing it', () => {
  const intent = { signer: A, from: A, data: '', items: [coin, further(coin)] };
  const refusal = new InvalidInput(
    'config.batch needs a batch method, and burn(address,uint256,uint256,bytes) is not one',
  );
  expect(planCall(table, 'burn', intent, { signatures: sample }).refusal).toEqual(refusal);
  const toTwo = { ...intent, items: [coin, further({ ...coin, to: A })] };
  expect(planCall(table, 'transfer', toTwo, { signatures: sample }).refusal?.message).toBe(
    "config.batch[0].to must be the request's own: safeBatchTransferFrom(address,address,uint256[],uint256[],bytes) takes only one",
  );
  const tooLongToRepeat = { ...intent, data: 'x'.repeat(500_001) };
  expect(() => planCall(table, 'burn', tooLongToRepeat, { signatures: sample })).toThrow(refusal);
});

test.for<[string, Operation, Partial<Intent>, string[], string?]>([
  [
    'uri cannot be set: mint(address,uint256,uint256,bytes) does not take one',
    'mint',
    { items: [{ ...nft, tokenIndex: 1 }], uri: 'u' },
    standard,
  ],
  [
    'tokenIndex cannot be set: mintNonFungibleWithURI(uint256,address[],bytes,string) numbers its own tokens',
    'mint',
    { items: [{ ...nft, tokenIndex: 1 }] },
    sample,
  ],
  ['tokenIndex is required in a non-fungible pool', 'mint', { items: [nft] }, standard],
  [
    "from must be the signer: burn(uint256,uint256) takes the signer's own tokens",
    'burn',
    { from: B },
    ['burn(uint256,uint256)'],
  ],
  [
    'tokenIndex names an id that mintTo(address,uint256,string,uint256) reads as "a new token"',
    'mint',
    { items: [{ ...nft, tokenIndex: String(MAX_UINT256 - 100n) }] },
    [],
    'mintTo',
  ],
  [
    "config.batch[0].poolLocator must be the request's own: mintFungible(uint256,address[],uint256[],bytes) takes only one",
    'mint',
    { items: [coin, further({ ...coin, pool: { ...coin.pool, startId: 2n } })] },
    sample,
  ],
  [
    'config.method must be a known approval method (setApprovalForAllWithData, setApprovalForAll), not "selfdestruct"',
    'approval',
    {},
    ['selfdestruct()'],
    'selfdestruct',
  ],
  [
    'the contract has no usable approval method; looked for setApprovalForAllWithData(address,bool,bytes), setApprovalForAll(address,bool)',
    'approval',
    {},
    [],
  ],
])('nothing is dropped silently: %s', ([message, ...request]) => {
  expect(() => plan(...request)).toThrow(new InvalidInput(message));
});

test("an interface's entries come back in the table's order, batch forms only for want of single ones", () => {
  const [burn, burnBatch, burnWithData, lookalike] = [
    'burn(address,uint256,uint256)',
    'burnBatch(address,uint256[],uint256[])',
    'burn(address,uint256,uint256,bytes)',
    'burn(uint256)',
  ].map((signature) => abiEntry(`function ${signature}`));
  expect(table.usableEntries('burn', [lookalike, burnBatch, burn, burnWithData])).toEqual([
    burnWithData,
    burn,
  ]);
  expect(table.usableEntries('burn', [lookalike, burnBatch])).toEqual([burnBatch]);
});
