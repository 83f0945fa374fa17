import { IsOptional, IsUUID, Max } from 'class-validator';
import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { CreatePoolRequest } from '../pools/pools.dto.js';
import { ApprovalRequest, MintRequest, TransferRequest } from '../tokens/write.dto.js';
import { propertyNames, type Dto } from './dto.js';
import { InvalidInput } from './invalid-input.js';
import { validate } from './validate.js';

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
  const config = { batch: [{ to: null }], unknown: null };
  const request = validate(MintRequest, { ...VALID, data: null, tokenIndex: '', config });
  expect(request).toMatchObject({
    amount: 1n,
    to: ADDRESS.toLowerCase(),
    data: '',
  });
  expect(request.tokenIndex).toBeUndefined();
  expect(request.config).toEqual({ batch: [{ amount: 1n }] });
  expect(request).not.toHaveProperty('operator');
});

function faultsOf(dto: Dto, plain: Record<string, unknown>): string[] {
  try {
    validate(dto, plain);
    return [];
  } catch (error) {
    return (error as InvalidInput).faults;
  }
}

test('faults come in the order of declaration, inherited fields first, each with its place', () => {
  const config = { gas: -1, batch: [{}, { amount: 'x', qty: 2, pool: 'a' }] };
  const faults = faultsOf(MintRequest, { ...VALID, to: undefined, signer: 7, config });
  expect(faults.map((fault) => fault.split(/ must be|:/)[0])).toEqual([
    'signer',
    'config.gas',
    'config.batch[1] has the unknown key "qty"',
    'config.batch[1] has the unknown key "pool"',
    'config.batch[1].amount',
    'to is required',
  ]);
});

test("a value is quoted as it came, even if it has class-validator's placeholders", () => {
  expect(faultsOf(MintRequest, { ...VALID, to: '$value $property $&' })).toEqual([
    'to must be an address of 40 hex digits, not "$value $property $&"',
  ]);
});

test('a key of config that does nothing is refused, unless a subclass declares it', () => {
  const plain = { ...VALID, approved: true, config: { allowance: 1 } };
  expect(faultsOf(MintRequest, plain)).toEqual([
    'config has the unknown key "allowance": it would do nothing, so use only gas, method, batch',
  ]);
  expect(faultsOf(ApprovalRequest, plain)).toEqual([]);
});

test.for<[Dto, object, string]>([
  [MintRequest, { tokenId: '1' }, '"tokenId": spell it tokenIndex'],
  [MintRequest, { url: 'a' }, '"url": spell it uri'],
  [MintRequest, { request_id: 'a' }, '"request_id": spell it requestId'],
  [MintRequest, { batch: [], config: {} }, '"batch": it belongs in config'],
  [ApprovalRequest, { revoke: 'yes' }, '"revoke": say by approved whether to grant or to revoke'],
  [ApprovalRequest, { on: false }, '"on": say by approved whether to grant or to revoke'],
  [CreatePoolRequest, { startId: '1' }, '"startId": it belongs in config'],
])('a field that is misspelt or misplaced is refused (%#)', ([dto, fields, fault]) => {
  expect(faultsOf(dto, { ...VALID, ...fields })).toEqual([
    `the request has the unknown key ${fault}`,
  ]);
});

test.for<Dto>([MintRequest, TransferRequest, ApprovalRequest, CreatePoolRequest])(
  'fields that a later core may add to %o pass',
  (dto) => {
    const ofCore = { ...VALID, requestId: 'ns:1', data: '', config: null, approved: false };
    const later = {
      idempotencyKey: 'k',
      poolData: 'ns|1',
      interfaceId: 'i',
      decimals: 2,
      gas: '1',
    };
    expect(faultsOf(dto, { ...ofCore, ...later })).toEqual([]);
  },
);

test("class-validator's own decorators work beside ours", () => {
  class Extended extends MintRequest {
    @IsUUID() order!: string;
    @IsOptional() @Max(9) priority = 5;
  }
  const order = crypto.randomUUID();
  expect(validate(Extended, { ...VALID, order })).toMatchObject({ order, priority: 5, amount: 1n });
  expect(faultsOf(Extended, { ...VALID, order, priority: 10 })).toEqual([
    'priority must not be greater than 9, not 10',
  ]);
});

test.for<Dto>([MintRequest, TransferRequest, ApprovalRequest, CreatePoolRequest])(
  'any value in any field of %o is either taken or refused by the name of that field',
  (dto) => {
    const inConfig = fc.dictionary(
      fc.constantFrom('batch', 'gas', 'method', 'startId', 'methods', '__proto__'),
      fc.jsonValue(),
    );
    const value = fc.oneof(fc.jsonValue({ stringUnit: 'binary' }), inConfig);
    fc.assert(
      fc.property(fc.constantFrom(...propertyNames(dto)), value, (field, value) => {
        try {
          expect(validate(dto, { ...VALID, [field]: value })).toBeInstanceOf(dto);
        } catch (error) {
          expect(error).toBeInstanceOf(InvalidInput);
          expect(error).toHaveProperty('message', expect.stringMatching(`^${field}[ .][^\\n]+$`));
        }
      }),
    );
  },
);
