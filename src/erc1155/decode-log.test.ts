import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { decodeLog, logId } from './decode-log.js';
import { parseLocator } from './locator.js';

const [A, B] = [`0x${'a'.repeat(40)}`, `0x${'b'.repeat(40)}`];
const N2 = (1n << 255n) + (2n << 128n);

function info(
  signature: string,
  [blockNumber = '7', transactionIndex = '0x1a', logIndex = '2'] = [] as string[],
) {
  return {
    signature,
    blockNumber,
    transactionIndex,
    logIndex,
    transactionHash: '0xff',
    address: A.replace(/a/g, 'A'),
  };
}

function decode(signature: string, fields: Record<string, unknown>, locator?: string) {
  const pool = locator === undefined ? undefined : parseLocator(locator);
  return decodeLog({ info: info(signature), fields }, { namespace: 'ns', pool }).map(
    ({ data }) => data,
  );
}

test('ids sort as their logs do, and do not depend on how a position is spelled', () => {
  const position = fc.tuple(fc.nat(), fc.nat(999_999), fc.nat(999_999));
  fc.assert(
    fc.property(position, position, (one, other) => {
      const id = logId(info('', one.map(String)));
      expect(id).toMatch(/^\d{12}\/\d{6}\/\d{6}$/);
      expect(
        logId(
          info(
            '',
            one.map((n) => `0x${n.toString(16)}`),
          ),
        ),
      ).toBe(id);
      const difference = one.map((n, at) => n - Number(other[at])).find(Boolean) ?? 0;
      expect(id < logId(info('', other.map(String)))).toBe(difference < 0);
    }),
  );
});

test('an item of a batch has the same id in whichever pool it is seen from', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(9)), fc.nat(9), (ids, startId) => {
      const fields = {
        operator: A,
        from: A,
        to: B,
        ids: ids.map(String),
        values: ids.map(() => '1'),
      };
      const locator = `type=nonfungible&startId=${startId}&endId=9`;
      const expected = ids.flatMap((id, at) =>
        id < startId
          ? []
          : {
              id: `000000000007/000026/000002/${String(at).padStart(6, '0')}`,
              tokenIndex: String(id - startId),
            },
      );
      expect(
        decode('TransferBatch(address,address,address,uint256[],uint256[])', fields, locator),
      ).toMatchObject(expected);
    }),
  );
});

test.for([
  ['type=fungible&startId=0x01&endId=1', '0x01'],
  ['type=fungible&startId=010&endId=10', '010'],
  ['N2', `0x${N2.toString(16)}`],
])("an approval's id in %s ends in the locator's spelling", ([locator, suffix]) => {
  const fields = { account: A, operator: B, approved: false };
  expect(decode('ApprovalForAll(address,address,bool)', fields, locator)).toMatchObject([
    { id: `000000000007/000026/000002/${suffix}`, subject: `${A}:${B}`, approved: false },
  ]);
});

test.for(['TokenPoolCreation', 'TokenCreate'])(
  "a pool's listener passes on only its own %s",
  (name) => {
    const announce = (locator?: string) =>
      decode(
        `${name}(address,uint256,bytes)`,
        { operator: B, type_id: String(N2), data: '0x00' },
        locator,
      );
    expect(announce('N3')).toEqual([]);
    expect(announce('id=N2&block=5')).toMatchObject([
      { poolLocator: 'id=N2&block=5', poolData: undefined },
    ]);
    expect(announce()).toMatchObject([
      { poolData: 'ns', alternateLocators: [`address=${A}&id=N2&block=7`] },
    ]);
  },
);
