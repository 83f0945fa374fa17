import { expect, test } from 'vitest';
import { anyLocatorParts, fc } from '../../test/support/seeded.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { formatLocator, parseLocator } from './locator.js';
import { isWholeSamplePool, shortName } from './sample-layout.js';

const ADDRESS = `0x${'aB'.repeat(20)}`;
const N2 = (1n << 255n) + (2n << 128n);

test('a locator has its keys in the stored order', () => {
  const parts = {
    block: '5',
    endId: '1',
    startId: '0x1',
    type: 'fungible',
    address: ADDRESS,
  } as const;
  expect(formatLocator(parts)).toBe(`address=${ADDRESS}&type=fungible&startId=0x1&endId=1&block=5`);
});

test('a locator gives back its values and their spelling, whatever else is in it', () => {
  fc.assert(
    fc.property(anyLocatorParts, ({ parts, first, last }) => {
      const locator = `${formatLocator(parts)}&future=key`;
      const { address, type, startId, endId, block } = parts;
      expect(parseLocator(locator)).toEqual({
        ...{ locator, type, address: address.toLowerCase(), startId: first, endId: last },
        block: block && BigInt(block),
        spelling: { address, startId, endId },
      });
    }),
  );
});

test.for([
  ['F1', { type: 'fungible', startId: 1n << 128n, endId: 1n << 128n, address: undefined }],
  ['N2', { type: 'nonfungible', startId: N2, endId: N2 + (1n << 128n) - 1n }],
  ['id=F1', { block: undefined, spelling: { startId: `0x1${'0'.repeat(32)}` } }],
  [`address=${ADDRESS}&id=N2&block=5`, { startId: N2, block: 5n, address: ADDRESS.toLowerCase() }],
] as const)('the older locator %s is read', ([locator, pool]) => {
  expect(parseLocator(locator)).toMatchObject(pool);
});

test("a short name is one whole pool of the sample's layout, and a part of that is not", () => {
  fc.assert(
    fc.property(fc.constantFrom('F', 'N'), fc.bigInt(1n, (1n << 127n) - 1n), (kind, number) => {
      const pool = parseLocator(kind + number);
      expect([shortName(pool), isWholeSamplePool(pool)]).toEqual([kind + number, true]);
      expect(isWholeSamplePool({ ...pool, endId: pool.endId + 1n })).toBe(false);
      expect(isWholeSamplePool({ ...pool, startId: pool.startId + 1n })).toBe(false);
    }),
  );
  expect(isWholeSamplePool({ type: 'fungible', startId: 0n, endId: 0n })).toBe(false);
});

test.for([
  ['', 'it is not URL-encoded text of 1 to 1024 characters'],
  ['id=F1&note=a:b', 'it is not URL-encoded text of 1 to 1024 characters'],
  ['X1', 'its id must be a name like F1 or N2, not "X1"'],
  [`F${1n << 127n}`, `its id must be a name like F1 or N2, not "F${1n << 127n}"`],
  ['address=0x1&id=F1', 'its address must be an address of 40 hex digits, not "0x1"'],
  ['id=F1&block=-1', 'its block must be a block number or "latest", not "-1"'],
  ['startId=1&endId=1', 'it has no type'],
  ['type=fungible&startId=2&endId=1', 'its endId is below its startId'],
] as const)('the locator "%s" is refused', ([locator, message]) => {
  expect(() => parseLocator(locator)).toThrow(new InvalidInput(message));
});

test('any text is either a locator or refused as bad input', () => {
  const piece = fc.oneof(
    fc.constantFrom('id=', 'F1', 'startId=', 'endId=', 'type=fungible', '&', '%', '7'),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      let outcome;
      try {
        outcome = parseLocator(pieces.join('')).locator;
      } catch (error) {
        outcome = error;
      }
      expect(outcome === pieces.join('') || outcome instanceof InvalidInput).toBe(true);
    }),
  );
});
