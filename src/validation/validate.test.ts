import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { CreatePoolRequest } from '../pools/pools.dto.js';
import { ApprovalRequest, MintRequest, TransferRequest } from '../tokens/write.dto.js';
import { fieldNames, parseFields, type Shape } from './fields.js';
import { InvalidInput } from './invalid-input.js';

const ADDRESS = `0x${'A'.repeat(40)}`;
const VALID = {
  namespace: 'ns',
  type: 'fungible',
  poolLocator: 'F1',
  amount: '01',
  signer: ADDRESS,
  from: ADDRESS,
  to: ADDRESS,
  operator: ADDRESS,
};

test('a request is parsed into its values, with defaults for what is null or absent', () => {
  const config = { batch: [{ to: null }], unknown: 1 };
  const request = parseFields(MintRequest, { ...VALID, data: null, tokenIndex: '', config });
  expect(request).toMatchObject({
    amount: 1n,
    to: ADDRESS.toLowerCase(),
    data: '',
    tokenIndex: undefined,
  });
  expect(request.config).toEqual({ batch: [{ amount: 1n }] });
  expect(request).not.toHaveProperty('operator');
});

test.for<Shape>([MintRequest, TransferRequest, ApprovalRequest, CreatePoolRequest])(
  'any value in any field of %o is either taken or refused by the name of that field',
  (shape) => {
    const inConfig = fc.dictionary(
      fc.constantFrom('batch', 'gas', 'method', 'startId', 'methods', '__proto__'),
      fc.jsonValue(),
    );
    const value = fc.oneof(fc.jsonValue({ stringUnit: 'binary' }), inConfig);
    fc.assert(
      fc.property(fc.constantFrom(...fieldNames(shape)), value, (field, value) => {
        try {
          expect(parseFields(shape, { ...VALID, [field]: value })).toBeInstanceOf(shape);
        } catch (error) {
          expect(error).toBeInstanceOf(InvalidInput);
          expect(error).toHaveProperty('message', expect.stringMatching(`^${field}[ .][^\\n]+$`));
        }
      }),
    );
  },
);
