import { expect, test } from 'vitest';
import { parseMethodRows } from './parse-method-rows.js';

const ROW = {
  operation: 'mint',
  signature: 'issue(address,uint256,uint256)',
  args: ['to', 'id', 'amount'],
};

test('a row may be written as Solidity would, and may have constants and a companion', () => {
  const signature = 'issue(address to, uint id, uint256 amount, bytes4 tag, bool)';
  const canonical = 'issue(address,uint256,uint256,bytes4,bool)';
  const args = [...ROW.args, { constant: '0x01020304' }, { constant: false }];
  const batch = {
    ...ROW,
    signature: 'many(address,uint256[],uint256[])',
    args: ['to', 'ids', 'amounts'],
  };
  expect(
    parseMethodRows([
      { ...ROW, signature, args },
      { ...batch, batchOf: signature },
    ]).methods,
  ).toEqual([
    { operation: 'mint', signature: canonical, args },
    { ...batch, batchOf: canonical },
  ]);
});

test.for([
  [
    { operation: 'steal' },
    'operation must be "approval" or "burn" or "mint" or "transfer", not "steal"',
  ],
  [{ signature: 'issue(' }, 'signature must be a signature without tuples'],
  [{ signature: 'f((uint256,bool))' }, 'signature must be a signature without tuples'],
  [{ pools: 'fungible' }, '"pools" is not one of operation, signature, args, pool, batchOf'],
  [{ args: ['to', 'id'] }, 'args has 2 values for 3 parameters'],
  [{ args: ['id', 'to', 'amount'] }, 'args[0] is id, a uint256, but the type is address'],
  [{ args: ['to', 'id', 'value'] }, 'args[2] must be one of from, to,'],
  [{ args: ['to', 'id', 'id'] }, 'args names a value twice'],
  [{ args: ['to', 'id', { constant: 1 }] }, 'args of a mint must be to + id + amount, or'],
  [
    { signature: 'f(uint8)', args: [{ constant: 256 }] },
    'args[0] must have a "constant" that fits uint8',
  ],
  [
    { signature: 'f(uint256,address[])', args: ['startId', 'recipientPerToken'] },
    'pool must be "nonfungible"',
  ],
  [
    { signature: 'mint(address,uint256,uint256,bytes)', args: [...ROW.args, 'data'] },
    'the table has this signature already',
  ],
  [{ batchOf: 'other()' }, 'batchOf must be the signature of an earlier mint row'],
] as const)('%j is refused by its row', ([change, fault]) => {
  const row = { ...ROW, ...change };
  const sound = { ...ROW, signature: 'sound(address,uint256,uint256)' };
  expect(() => parseMethodRows([sound, row])).toThrow(`row 2 (${row.signature}): ${fault}`);
});

test("a row may give one of a contract's errors", () => {
  expect(parseMethodRows([{ error: 'error Locked(uint id);' }]).errors).toEqual([
    'Locked(uint256)',
  ]);
  expect(() => parseMethodRows([{ error: 'Locked(' }])).toThrow(
    'row 1 (Locked(): error must be a signature such as "Locked(uint256)", not "Locked("',
  );
});
