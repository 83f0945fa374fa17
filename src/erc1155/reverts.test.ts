import { AbiCoder } from 'ethers';
import { expect, test } from 'vitest';
import { decodeReverts } from './reverts.js';

const ACCOUNT = `0x${'1'.repeat(40)}`;
const words = (types: string[], values: unknown[]) =>
  AbiCoder.defaultAbiCoder().encode(types, values).slice(2);
const BALANCE = words(['address', 'uint256', 'uint256', 'uint256'], [ACCOUNT, 1, 2, 3]);

test.for([
  [
    `reverted: 0x03dee4c5${BALANCE}`,
    `reverted: ERC1155InsufficientBalance("${ACCOUNT}","1","2","3")`,
  ],
  [
    `custom error 0x03dee4c5: ${BALANCE}`,
    `custom error ERC1155InsufficientBalance("${ACCOUNT}","1","2","3")`,
  ],
  [`0x08c379a0${words(['string'], ['why'])}`, 'Error("why")'],
  ['FF23053: d93c0665', 'FF23053: EnforcedPause()'],
  ['0xdeadbeef', '0xdeadbeef'],
  ['0x03dee4c5', '0x03dee4c5'],
])('%s is made readable where it is known', ([raw = '', readable]) => {
  expect(decodeReverts(raw)).toBe(readable);
});
