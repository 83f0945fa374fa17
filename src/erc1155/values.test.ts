import { getAddress } from 'ethers';
import { expect, test } from 'vitest';
import { anyAddress, anyUint256, fc } from '../../test/support/seeded.js';
import { address, decodeData, encodeData, MAX_UINT256, signer, uint256 } from './values.js';

test('an amount means the same in decimal, with leading zeros, in hex and as a safe number', () => {
  fc.assert(
    fc.property(anyUint256, fc.maxSafeNat(), (value, small) => {
      const spellings = [String(value), `00${value}`, `0x${value.toString(16)}`];
      expect(spellings.map(uint256.parse)).toEqual([value, value, value]);
      expect(uint256.parse(small)).toBe(BigInt(small));
    }),
  );
});

test('an amount is never negative, fractional, too large or rounded', () => {
  fc.assert(
    fc.property(anyUint256, (value) => {
      const refused = [
        `-${value}`,
        `${value}.0`,
        `${value}e1`,
        `${value}\n`,
        String(MAX_UINT256 + 1n + value),
        2 ** 53 + Number(value),
      ];
      expect(refused.flatMap((raw) => uint256.parse(raw) ?? [])).toEqual([]);
    }),
  );
  expect(
    ['', '0x', '0b1', '1_000', true, [1], 0.5].flatMap((raw) => uint256.parse(raw) ?? []),
  ).toEqual([]);
});

test('an address is lower-cased, and one of another length is not even a name', () => {
  fc.assert(
    fc.property(anyAddress, fc.nat(39), (text, digits) => {
      const checksummed = getAddress(text.toLowerCase());
      expect(address.parse(text)).toBe(text.toLowerCase());
      const spellings = [checksummed, checksummed.slice(2), text.toUpperCase()];
      expect(new Set([...spellings.map(address.parse), ...spellings.map(signer.parse)])).toEqual(
        new Set([text.toLowerCase()]),
      );
      for (const wrong of [text.slice(0, 2 + digits), `${text}0`, ` ${text}`]) {
        expect([address.parse(wrong), signer.parse(wrong)]).toEqual([undefined, undefined]);
      }
    }),
  );
  expect(signer.parse('HD-wallet-0')).toBe('HD-wallet-0');
});

test('text comes back from the chain as it went, and none goes as one zero byte', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => {
      fc.pre(text !== '\0');
      expect(decodeData(encodeData(text))).toBe(text);
    }),
  );
  expect([encodeData(''), decodeData('0x'), decodeData(undefined)]).toEqual(['0x00', '', '']);
});
