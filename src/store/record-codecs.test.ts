import { expect, test } from 'vitest';
import { parseLocator } from '../erc1155/locator.js';
import { formatRecord, parseRecord } from './record-codecs.js';
import type { AnyRecord } from './records.js';
import { baseOf, subscriptionOf } from './subscriptions.js';

const contract = `0x${'ab'.repeat(20)}` as const;
const spelled = `0x${'aB'.repeat(20)}`;
const pool = parseLocator('type=fungible&startId=1&endId=1');

// These names are stored, so every later release must read them.
test.for<[string, AnyRecord, number?]>([
  [
    `pool|tag|${contract}|type%3Dfungible%26startId%3D1%26endId%3D1|ns%7Cid|activated|5|3||backfill.transfers.7.0|backfill.approvals.2.3`,
    {
      kind: 'pool',
      ...subscriptionOf(contract, { pool, poolData: 'ns|id' }),
      standing: 'activated',
      floor: { transfers: 5, approvals: 3 },
      cursors: [
        { kind: 'backfill', events: 'transfers', from: 7, freshFrom: 0 },
        { kind: 'backfill', events: 'approvals', from: 2, freshFrom: 3 },
      ],
    },
  ],
  [
    `pool|tag|${spelled}|||assumed|5|0|0|backfillRecheck.creations.5`,
    {
      kind: 'pool',
      ...baseOf(contract, spelled),
      standing: 'assumed',
      floor: { transfers: 5, approvals: 0 },
      joinedAt: 0,
      cursors: [{ kind: 'backfillRecheck', events: 'creations', from: 5 }],
    },
  ],
  [
    `contract|tag|${contract}|live.all.90.80|liveRecheck.all.60`,
    {
      kind: 'contract',
      contract,
      cursors: [
        { kind: 'live', events: 'all', from: 90, freshFrom: 80 },
        { kind: 'liveRecheck', events: 'all', from: 60 },
      ],
    },
  ],
  [
    `contract|tag|${contract}|live.all.90.80.89.0xab|liveRecheck.all.60.85.1700000000000`,
    {
      kind: 'contract',
      contract,
      cursors: [
        {
          kind: 'live',
          events: 'all',
          from: 90,
          freshFrom: 80,
          anchor: { number: 89, hash: '0xab' },
        },
        {
          kind: 'liveRecheck',
          events: 'all',
          from: 60,
          due: { through: 85, at: 1_700_000_000_000 },
        },
      ],
    },
  ],
  [
    `replay|tag|${contract}|key|replay.approvals.4`,
    {
      kind: 'replay',
      contract,
      key: 'key',
      cursors: [{ kind: 'replay', events: 'approvals', from: 4 }],
    },
  ],
  ['notice|tag|interruption', { kind: 'notice', reason: 'interruption' }],
  [
    `creating|${contract}|digest|alice|ns%3A1|tag`,
    { kind: 'creating', contract, digest: 'digest', signer: 'alice', requestId: 'ns:1' },
  ],
  [`created|${contract}|1|9|tag.tx`, { kind: 'created', pool: [contract, '1', '9'], tx: 'tx' }],
  ['since|tag', { kind: 'since', block: 12 }, 12],
  [
    `request|tag|ns%3A1|%7B%7D|token-burn|${contract}|ns|`,
    {
      kind: 'request',
      requestId: 'ns:1',
      data: '{}',
      event: 'token-burn',
      contract,
      namespace: 'ns',
    },
  ],
  [
    `edges|${encodeURIComponent('{"digest":"d","after":{"l":{"transaction":"t","first":2}}}')}`,
    { kind: 'edges', number: 3, digest: 'd', after: { l: { transaction: 't', first: 2 } } },
    3,
  ],
])('%s is read and written', ([name, record, fromBlock = 0]) => {
  expect(parseRecord({ name, fromBlock })).toEqual(record);
  expect(formatRecord(record, 'tag')).toEqual({ name, fromBlock });
});

test.for([
  '',
  'anchor|tag',
  'constructor|tag',
  'contract|tag|0x12',
  `pool|tag|${contract}|F||activated`,
])('%j is no record', (name) => expect(parseRecord({ name, fromBlock: 0 })).toBeUndefined());
