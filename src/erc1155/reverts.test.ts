import { AbiCoder, getBytes, id } from 'ethers';
import { expect, test } from 'vitest';
import { Reverts } from './reverts.js';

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
  expect(new Reverts().explain(raw)).toBe(readable);
});

const LOCKED = (until: number) =>
  `${id('Locked(uint256)').slice(0, 10)}${words(['uint256'], [until])}`;
const own = new Reverts(['Locked(uint256)', 'Wrapped(bytes)']);

/** As evmconnect's JSON gives a string with these bytes. */
const asText = (hex: string) =>
  String.fromCharCode(...getBytes(hex)).replace(/[\x80-\xff]/g, '\ufffd');

test("a contract's own error is decoded once it is known, and until then says how", () => {
  expect(own.explain(`EVM reverted: ${LOCKED(7)}`)).toBe('EVM reverted: Locked("7")');
  expect(new Reverts().explain(`EVM reverted: ${LOCKED(7)}`)).toBe(
    `EVM reverted: an error that METHODS_FILE can decode, if you add its signature: ${LOCKED(7)}`,
  );
});

test.for([
  [`hook: ${asText(`0x08c379a0${words(['string'], ['too soon'])}`)}`, 'hook: Error("too soon")'],
  [
    `hook: ${asText(`0x08c379a0${words(['string'], ['x'.repeat(200)])}`)}`,
    `hook: Error("${'x'.repeat(200)}")`,
  ],
  [`hook: ${asText(LOCKED(7))}`, 'hook: Locked("7")'],
  [`hook: ${asText(LOCKED(0x1c8))}`, 'hook: Locked("0x01??")'],
  [`hook: ${asText('0xd93c0665')}`, 'hook: EnforcedPause()'],
  [`0x08c379a0${words(['bytes'], [`0x41${LOCKED(200).slice(2)}`])}`, 'Error("ALocked(\\"200\\")")'],
  [
    `${id('Wrapped(bytes)').slice(0, 10)}${words(['bytes'], [LOCKED(200)])}`,
    'Wrapped(Locked("200"))',
  ],
  ['a\0b\x07', 'a\\u0000b\\u0007'],
])(
  'raw bytes in a reason are made printable, and an error in them decoded (%#)',
  ([raw = '', readable]) => {
    expect(own.explain(raw)).toBe(readable);
  },
);
