import { AbiCoder } from 'ethers';
import { expect, test } from 'vitest';
import { decodeReverts } from './reverts.js';

const ACCOUNT = `0x${'ab'.repeat(20)}`;
const words = (types: string[], values: unknown[]) =>
  AbiCoder.defaultAbiCoder().encode(types, values).slice(2);
const BALANCE = words(['address', 'uint256', 'uint256', 'uint256'], [ACCOUNT, 1, 2, 3]);
const OVERDRAW = 'Panic("17"): overflow or underflow, as when an amount exceeds the balance';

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
  ['0xf4d678b8', 'InsufficientBalance()'],
  [`0x4e487b71${words(['uint256'], [17])}`, OVERDRAW],
  ['Panic("17")', OVERDRAW],
  [OVERDRAW, OVERDRAW],
  ['0xdeadbeef', '0xdeadbeef'],
  ['0x03dee4c5', '0x03dee4c5'],
])('%s is made readable where it is known', ([raw = '', readable]) => {
  expect(decodeReverts(raw)).toBe(readable);
});
