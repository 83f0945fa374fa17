import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { getAddress } from 'ethers';
import { expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import { ART, COINS, CONTRACT, MINT, scripted } from './scripted.js';

const NUMBER = 'must be a whole number from 0 to 2^256-1 in digits (above 2^53-1, as a string)';
const MISTYPED = getAddress(BOB).replace('0x7', '0x8');
const CHECKSUM = `must be an address of 40 hex digits: ${MISTYPED} has a wrong checksum, so it may be mistyped`;
const TRANSFER = { ...MINT, from: ALICE };
const POOL = { namespace: 'ns', type: 'fungible', signer: ALICE };

const CASES: [route: string, body: unknown, message: string][] = [
  ...['-1', '1.5', '1e18', '', ' 1', String(1n << 256n)].map((amount): (typeof CASES)[number] => [
    '/mint',
    { ...MINT, amount },
    `amount ${NUMBER}, not "${amount}"`,
  ]),
  ['/mint', { ...MINT, amount: 2 ** 53 }, `amount ${NUMBER}, not 9007199254740992`],
  [
    '/mint',
    { ...MINT, to: '', amount: undefined },
    'amount is required; to must be an address of 40 hex digits, not ""',
  ],
  ['/burn', { ...TRANSFER, from: '0x1' }, 'from must be an address of 40 hex digits, not "0x1"'],
  [
    '/mint',
    { ...MINT, signer: '0x12' },
    'signer must be an address of 40 hex digits, or a name that the blockchain connector resolves, not "0x12"',
  ],
  [
    '/mint',
    { ...MINT, poolLocator: 'type=fungible' },
    'poolLocator must be a pool locator: it has no startId',
  ],
  [
    '/mint',
    { ...MINT, requestId: 'a\nb' },
    'requestId must be a string of 1 to 256 characters, none of them a control character, not "a\\nb"',
  ],
  ['/mint', { ...MINT, data: { tx: 1 } }, 'data must be a string of valid Unicode, not an object'],
  ['/mint', { ...MINT, config: [] }, 'config must be an object, not a list of 0'],
  ['/mint', { ...MINT, config: { gas: 'lots' } }, `config.gas ${NUMBER}, not "lots"`],
  [
    '/mint',
    { ...MINT, config: { batch: [{}, { amount: -1 }] } },
    `config.batch[1].amount ${NUMBER}, not -1`,
  ],
  [
    '/mint',
    { ...MINT, config: { batch: new Array(1001).fill({}) } },
    'config.batch must be a list of at most 1000 objects, not a list of 1001',
  ],
  [
    '/mint',
    { ...MINT, config: { batch: [{ poolLocator: COINS.replace(CONTRACT, BOB) }] } },
    `config.batch[0].poolLocator must be a pool on ${CONTRACT}, not on ${BOB}`,
  ],
  [
    '/mint',
    { ...MINT, poolLocator: ART, amount: '10001' },
    'amount must be at least 1, and a mint makes at most 10000 non-fungible tokens',
  ],
  [
    '/burn',
    { ...TRANSFER, config: { batch: [{ to: BOB }] } },
    'config.batch[0].to cannot be set on a burn',
  ],
  ['/transfer', { ...TRANSFER, poolLocator: ART }, 'tokenIndex is required in a non-fungible pool'],
  [
    '/transfer',
    { ...TRANSFER, poolLocator: ART, tokenIndex: '100' },
    'tokenIndex must be a whole number from 0 to 99 in this pool, not "100"',
  ],
  [
    '/mint',
    { ...MINT, config: { batch: [{ uri: 'u' }] } },
    'config.batch[0] has the unknown key "uri": it would do nothing, so use only tokenIndex, poolLocator, amount, to',
  ],
  ['/mint', { ...MINT, to: MISTYPED }, `to ${CHECKSUM}`],
  ['/mint', { ...MINT, config: { batch: [{ to: MISTYPED }] } }, `config.batch[0].to ${CHECKSUM}`],
  ['/approval', { ...MINT, operator: MISTYPED.replace('0x', '0X') }, `operator ${CHECKSUM}`],
  ['/createpool', { ...POOL, config: { address: MISTYPED } }, `config.address ${CHECKSUM}`],
  [
    '/mint',
    { ...MINT, signer: MISTYPED.slice(2) },
    `signer ${CHECKSUM.replace(':', ', or a name that the blockchain connector resolves:')}`,
  ],
  [
    '/mint',
    { ...MINT, config: { batches: [{ to: BOB }] } },
    'config has the unknown key "batches": it would do nothing, so use only gas, method, batch',
  ],
  [
    '/createpool',
    { ...POOL, config: { block: '5' } },
    'config has the unknown key "block": it would do nothing, so use only gas, address, startId, endId, blockNumber, decimals',
  ],
  [
    '/createpool',
    { ...POOL, config: { startId: '1', endId: '1', gas: '1' } },
    'config.gas cannot be set: a pool over existing ids takes no transaction',
  ],
  [
    '/createpool',
    { ...POOL, config: { startId: '1', endId: '2' } },
    'a fungible pool has one id, but this one would add up ids 1 to 2 and spend only the first: set config.endId to startId, or make it nonfungible',
  ],
  [
    '/approval',
    { ...MINT, operator: BOB, approve: false },
    'the request has the unknown key "approve": say by approved whether to grant or to revoke',
  ],
  [
    '/balances',
    { poolLocator: COINS, items: [{ account: BOB, block: 5 }] },
    'items[0] has the unknown key "block": only the latest block can be read',
  ],
  [
    '/mint',
    { ...MINT, data: 'x'.repeat(128 * 1024) },
    'the transaction would have 131620 bytes, and a node takes 131072 (MAX_TRANSACTION_KIB): shorten data and uri, or send it in parts',
  ],
  ['/approval', { ...MINT, operator: BOB, approved: 1 }, 'approved must be true or false, not 1'],
  [
    '/createpool',
    { ...POOL, type: 'both' },
    'type must be "fungible" or "nonfungible", not "both"',
  ],
  [
    '/createpool',
    { ...POOL, namespace: '../x' },
    'namespace must be a name of 1 to 64 letters, digits, dots, dashes and underscores, not "../x"',
  ],
  ['/createpool', { ...POOL, config: { startId: '1' } }, 'config.endId is required with startId'],
  [
    '/createpool',
    { ...POOL, config: { startId: '2', endId: '1' } },
    'config.endId must be at least startId (2), not 1',
  ],
  [
    '/createpool',
    { ...POOL, config: { blockNumber: 'earliest' } },
    'config.blockNumber must be a block number or "latest", not "earliest"',
  ],
  [
    '/createpool',
    { ...POOL, config: { decimals: 2 } },
    'config.decimals is only for a fungible pool over existing ids',
  ],
  [
    '/checkinterface',
    { poolLocator: COINS, format: 'ffi', methods: [] },
    'format must be "abi", not "ffi"',
  ],
  [
    '/createpool',
    { ...POOL, config: { address: '' } },
    'config.address must be an address of 40 hex digits, not ""',
  ],
  ['/mint', [], 'the body must be a JSON object'],
  ['/mint', '', 'the body must be a JSON object'],
];

test('bad input gets a 400 that names the field and the rule, and nothing is sent', async () => {
  const { upstream, records, api } = await scripted();
  for (const [route, body, message] of CASES) {
    expect
      .soft((await api.post(route, body)).body)
      .toEqual({ statusCode: 400, error: 'Bad Request', message });
  }
  expect([upstream.sends, records.streams.size]).toEqual([[], 0]);
});

test.for(['/balance', '/supply', '/uri', '/approved'])(
  '%s of a past block is refused',
  async (route) => {
    const { api } = await scripted();
    const query = { poolLocator: COINS, account: ALICE, operator: BOB, blockNumber: '5' };
    expect((await api.get(route, query)).body).toMatchObject({
      statusCode: 400,
      message: 'the request has the unknown key "blockNumber": only the latest block can be read',
    });
  },
);

test('pools that a new request could not make are activated all the same', async () => {
  const { api } = await scripted();
  const overTwoIds = `address=${MISTYPED}&type=fungible&startId=1&endId=2`;
  for (const [at, poolLocator] of [overTwoIds, overTwoIds, COINS, COINS].entries()) {
    const pool = { namespace: 'ns', poolLocator, poolData: `ns|${at}`, config: { batches: 1 } };
    expect((await api.post('/activatepool', pool)).status).toBe(200);
  }
  expect((await api.post('/mint', { ...MINT, poolLocator: overTwoIds })).status).toBe(202);
});

test('a request that cannot be read gets an error of the same form', async () => {
  const { api } = await scripted();
  const form = { headers: { 'content-type': 'application/x-www-form-urlencoded' } };
  for (const [reply, statusCode, message] of [
    [await api.post('/mint', '{"a":'), 400, /^the body is not JSON/],
    [await api.post('/mint', 'a=1', form), 415, /^Content-Type must be application\/json$/],
    [await api.get('/balance', { poolLocator: COINS }), 400, /^account is required$/],
    [await api.get('/receipt/%zz'), 400, /not a valid url/],
    [await api.get('/nothing'), 404, /nothing/],
  ] as const) {
    expect(reply.body).toEqual({
      statusCode,
      error: expect.any(String),
      message: expect.stringMatching(message),
    });
  }
});

test('an ABI of several megabytes passes, and a body over the limit does not', async () => {
  const { api } = await scripted();
  const burn = {
    name: 'burn',
    inputs: ['address', 'uint256', 'uint256'].map((type) => ({ type })),
    extra: 1,
  };
  const methods = [...new Array(60_000).fill({ name: 'x'.repeat(100), inputs: [] }), null, burn];
  const { body } = await api.post('/checkinterface', {
    poolLocator: COINS,
    format: 'abi',
    methods,
  });
  expect([body.burn, body.mint]).toEqual([
    { format: 'abi', methods: [burn] },
    { format: 'abi', methods: [] },
  ]);

  // Refused by its declared length, before any of it is read.
  const headers = { 'content-type': 'application/json', 'content-length': 17 * 1024 * 1024 };
  const oversized = request(`${api.url}/checkinterface`, { method: 'POST', headers });
  oversized.flushHeaders();
  const [response] = await once(oversized, 'response');
  expect(await json(response)).toMatchObject({
    statusCode: 413,
    message: 'the body must be at most 16777216 bytes',
  });
  oversized.destroy();
});
