import { expect, test } from 'vitest';
import { anyLocatorParts, fc } from '../../test/support/seeded.js';
import { POOL_LABELS } from '../erc1155/contract-abi.js';
import { formatLocator, parseLocator } from '../erc1155/locator.js';
import { formatListenerName, formatNameOnStream, parseListenerName } from './listener-name.js';
import { subscriptionKeyOf } from './subscriptions.js';

test('a name has the stored form', () => {
  const identity = {
    address: '0xAb',
    label: 'TransferSingle',
    pool: parseLocator('id=F1&block=5'),
  } as const;
  expect(formatListenerName({ ...identity, poolData: 'ns|a:b' })).toBe(
    'fft:0xAb:id=F1&block=5:TransferSingle:ns%7Ca%3Ab',
  );
  expect(formatListenerName({ address: '0xab', label: 'TokenPoolCreation' })).toBe(
    'fft:0xab:base:TokenPoolCreation',
  );
});

test.for([
  [undefined, 'a%3Ab%2Fns:0xab:base:TokenPoolCreation'],
  [parseLocator('F1'), 'fft:a%3Ab%2Fns:F1:TokenPoolCreation:ns'],
] as const)('a name with its stream has the stored form, and the same owner', ([pool, name]) => {
  const identity = { address: '0xab', pool, label: 'TokenPoolCreation', poolData: 'ns' } as const;
  expect(formatNameOnStream(identity, 'a:b/ns')).toBe(name);
  const read = parseListenerName(name);
  expect(read).toMatchObject({ pool, label: identity.label });
  expect(read && subscriptionKeyOf(read, '0xab')).toBe(subscriptionKeyOf(identity, '0xab'));
});

test('a name gives back exactly what it was made from', () => {
  const poolData = fc.option(fc.string({ unit: 'binary', minLength: 1 }), { nil: undefined });
  fc.assert(
    fc.property(
      anyLocatorParts,
      fc.boolean(),
      fc.constantFrom(...POOL_LABELS),
      poolData,
      ({ parts }, isBase, label, poolData) => {
        const pool = isBase ? undefined : parseLocator(formatLocator(parts));
        const identity = { address: parts.address, pool, label, poolData };
        expect(parseListenerName(formatListenerName(identity))).toEqual(identity);
      },
    ),
  );
});

test.for([
  '',
  'ff-sub-default-1',
  'fft:0xab:F1',
  'fft:0xab:F1:Transfer',
  'fft:0xab:schema=ERC20:TransferSingle',
  'other:0xab:F1:TransferSingle:ns',
])('"%s" is not ours', (name) => {
  expect(parseListenerName(name)).toBeUndefined();
});
