// A write does exactly what it asks for, or says why not.
import { randomUUID } from 'node:crypto';
import { getAddress, toBeHex } from 'ethers';
import { describe, expect, test } from 'vitest';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { freePort, type Json } from '../support/http.js';
import type { Env } from '../support/program.js';
import { scratchFile } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { useWorld } from './on-chain.js';

const world = useWorld();
const DOUBTFUL = 'accepted a doubtful request, which STRICT_REQUESTS would refuse';

async function game(env?: Env) {
  const ns = await world.namespace(env && (await world.replica(env)));
  const address = await world.chain.deploy(fixture('Game'));
  const [gems, items] = [await ns.poolOver(address, 1), await ns.poolOver(address, 10, 999)];
  async function refusal(route: string, body: object) {
    const { status, body: answer } = await ns.post(route, { poolLocator: gems, ...body });
    expect([status, answer]).toMatchObject([400, {}]);
    return answer.message;
  }
  return { ns, address, gems, items, refusal };
}

test('an item is refused if it has a key that was meant to change what moves', async () => {
  const { ns, gems, refusal } = await game();
  await ns.transact('/mint', { poolLocator: gems, to: ALICE, amount: '200' });
  const burn = (item: object) => ({ from: ALICE, amount: '100', config: { batch: [item] } });
  expect(await refusal('/burn', burn({ pool: 'items', tokenIndex: '5', amount: '3' }))).toBe(
    'config.batch[0] has the unknown key "pool": it would do nothing, so use only tokenIndex, poolLocator, amount, to',
  );
  expect(await refusal('/burn', burn({ tokenIndex: '5', amount: '3' }))).toMatch(
    /^config.batch\[0\].tokenIndex cannot be set in a fungible pool/,
  );
  await ns.transact('/burn', { poolLocator: gems, ...burn({ amount: '3' }) });
  expect(await world.chain.balance(gems, ALICE)).toBe('97');
});

test('an allowance is refused, unless it is no limit or the approval is revoked', async () => {
  const { ns, gems, refusal } = await game({ STRICT_REQUESTS: 'true' });
  for (const allowance of ['100', 100, 'some']) {
    const message = await refusal('/approval', { operator: BOB, config: { allowance } });
    expect(message).toContain('ERC-1155 has no allowance');
  }
  const approval = { poolLocator: gems, operator: BOB };
  await ns.transact('/approval', { ...approval, config: { allowance: '0' } });
  await ns.transact('/approval', { ...approval, approved: false, config: { allowance: '100' } });
});

describe.for([false, true])('with STRICT_REQUESTS=%s', (isStrict) => {
  test('a pool that is odd but harmless is named', async () => {
    const { ns, address, gems } = await game({ STRICT_REQUESTS: String(isStrict) });
    const wallet = await world.chain.deploy(fixture('Wallet'));
    const mint = { poolLocator: gems, to: BOB, amount: '1' };
    const pool = (config: object, type = 'fungible') => ({ type, config: { address, ...config } });
    const cases: [string, object, RegExp][] = [
      [
        '/createpool',
        pool({ startId: '2', endId: '2', address: wallet }),
        /not claim to be ERC-1155/,
      ],
      ['/createpool', pool({ startId: '5', endId: '10' }, 'nonfungible'), /has ids 10 to 999/],
    ];
    for (const [route, request, doubt] of cases) {
      const { status, body } = await ns.post(route, request);
      if (isStrict) expect([status, body.message]).toEqual([400, expect.stringMatching(doubt)]);
      else {
        expect(status).toBeLessThan(300);
        await ns.connector.logged(DOUBTFUL, ({ doubts }) => doubt.test(doubts[0]));
      }
    }
    await ns.submit('/mint', {
      ...mint,
      to: getAddress(BOB),
      signer: ALICE.toUpperCase().replace('X', 'x'),
    });
  });
});

test("a pool is refused if it has another's startId, until that one is deleted", async () => {
  const { ns, address, gems, refusal } = await game();
  const twin = { type: 'nonfungible', config: { address, startId: '0x01', endId: '5' } };
  expect(await refusal('/createpool', twin)).toBe(
    `config.startId would take the approvals of another pool (${ns.ref(gems).poolData}): use that one, or delete it in core or by /deactivatepool`,
  );
  await ns.connector.api.ok('POST', '/deactivatepool', ns.ref(gems));
  expect((await ns.post('/createpool', twin)).status).toBe(200);
});

test('a startId is taken as soon as core has been given a pool with it, except for a retry', async () => {
  const { ns, address, refusal } = await game();
  const pool = { type: 'fungible', config: { address, startId: '2', endId: '2' } };
  const [first, second] = [1, 2].map(() => ({
    ...pool,
    data: JSON.stringify({ tx: randomUUID() }),
  }));
  const { body } = await ns.post('/createpool', { ...first });
  expect(await refusal('/createpool', { ...second })).toContain('that core has just been given');
  expect((await ns.post('/createpool', { ...first })).body).toEqual(body);
  for (const route of ['/activatepool', '/deactivatepool'])
    await ns.connector.api.ok('POST', route, ns.ref(body.poolLocator));
  expect((await ns.post('/createpool', { ...second })).status).toBe(200);
});

test('a pool whose indexes have changed their meaning is warned of once', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.poolOver(await world.chain.deploy(fixture('Game')), 1000, 1049);
  await ns.connector.api.ok('POST', '/activatepool', ns.ref(poolLocator));
  const warnings = ns.connector
    .logs()
    .filter((line) => line.poolLocator === poolLocator && line.level === 'warn');
  expect(warnings.map(({ msg }) => msg)).toEqual([
    expect.stringContaining('tokenIndex 8 meant id 1000 there, and means id 1008 here'),
  ]);
});

test('a recipient without the receiver hook is named', async () => {
  const { ns, gems, refusal } = await game();
  const to = await world.chain.deploy(fixture('Wallet'));
  const advice = `to cannot receive it: ${to} is refused where a plain account is not. A contract must accept tokens with onERC1155Received`;
  expect(await refusal('/mint', { to, amount: '1' })).toBe(advice);
  await ns.transact('/mint', { poolLocator: gems, to: ALICE, amount: '5' });
  expect(await refusal('/transfer', { from: ALICE, to, amount: '1' })).toBe(advice);
  const config = { batch: [{ to: BOB }, { to }] };
  expect(await refusal('/mint', { to: ALICE, amount: '1', config })).toBe(
    `config.batch[1].${advice}`,
  );
  expect(await refusal('/mint', { to: world.chain.sample, amount: '1' })).toContain(
    'onERC1155Received',
  );
});

test("after an upgrade, a method's new name is found, or the interface is said to be old", async () => {
  const ns = await world.namespace();
  const artifact = fixture('OpenZeppelinLike');
  const address = await world.chain.deploy(artifact);
  const poolLocator = await ns.poolOver(address, 1);
  const mint = { poolLocator, to: ALICE, amount: '2', config: { batch: [{}] } };
  await ns.transact('/mint', mint);

  const { provider } = world.chain.anvil;
  const code = await provider.getCode(await world.chain.deploy(fixture('RenamedBatch')));
  await provider.send('anvil_setCode', [address, code]);
  await ns.transact('/mint', mint);
  expect(await world.chain.balance(poolLocator, ALICE)).toBe('6');
  const burn = (await ns.withInterface(artifact, poolLocator))('burn', {
    from: ALICE,
    amount: '1',
  });
  expect((await ns.post('/burn', burn)).body.message).toContain(
    "If the contract has no burn(address,uint256,uint256), as after an upgrade, correct the pool's interface",
  );
});

test('config.address alone, on a contract that makes no pools, says what else to give', async () => {
  const { address, refusal } = await game();
  expect(await refusal('/createpool', { type: 'fungible', config: { address } })).toMatch(
    /^set config.startId and endId .* no create\(bool,bytes\)/,
  );
});

test("a contract's own error is decoded from METHODS_FILE, and without it says so", async () => {
  const METHODS_FILE = scratchFile('methods.json', '[{"error": "error Locked(uint256 id);"}]');
  const messages: Json[] = [];
  for (const { items, refusal } of [await game({ METHODS_FILE }), await game()]) {
    messages.push(
      await refusal('/mint', { poolLocator: items, tokenIndex: '3', to: BOB, amount: '1' }),
    );
  }
  expect(messages).toEqual([
    'FF23021: EVM reverted: Locked("13")',
    expect.stringMatching(/METHODS_FILE can decode, if you add its signature: 0x\w+0d$/),
  ]);
});

test('a transaction that fails on chain gets the reason of a repeated call', async () => {
  const { ns, gems } = await game();
  const overdraw = {
    poolLocator: gems,
    from: ALICE,
    to: BOB,
    amount: '1',
    config: { gas: '200000' },
  };
  const id = await ns.submit('/transfer', overdraw);
  const reason = /ERC1155InsufficientBalance\(.*"0","1","1"\) \(repeated on block \d+\)$/;
  expect((await ns.core.receipt(id)).errorMessage).toMatch(reason);
  expect((await ns.connector.api.ok('GET', `/receipt/${id}`)).errorMessage).toMatch(reason);
});

test('the supply is read where the contract counts it', async () => {
  const { ns, items } = await game();
  await ns.transact('/mint', { poolLocator: items, tokenIndex: '2', to: BOB, amount: '7' });
  const supplyOf = async (query: Record<string, string>) =>
    (await ns.connector.api.get('/supply', query)).body;
  expect(await supplyOf({ poolLocator: items, tokenIndex: '2' })).toEqual({ supply: '7' });
  expect(await supplyOf({ poolLocator: await ns.createPool('fungible') })).toMatchObject({
    statusCode: 400,
    message: expect.stringContaining('has no totalSupply(uint256)'),
  });
});

test("a large request is sent while RPC_URL's node fails", async () => {
  const rpc = { RPC_URL: `http://127.0.0.1:${await freePort()}`, RPC_CONFIRMATIONS: '0' };
  const poolLocator = await (await world.namespace()).createPool('nonfungible');
  const { api } = await world.replica(rpc);
  await api.ok('POST', '/mint', { poolLocator, signer: ALICE, to: BOB, amount: '100' });
  await until('the mint', async () => (await world.chain.balance(poolLocator, BOB, '100')) === '1');
});

test('with RPC_URL, gas is kept within what a block has', async () => {
  const rpc = { RPC_URL: world.chain.anvil.url, RPC_CONFIRMATIONS: '0' };
  const ns = await world.namespace(await world.replica(rpc));
  const mint = { poolLocator: await ns.createPool('nonfungible'), to: BOB };
  await ns.transact('/mint', { ...mint, amount: '800' });
  expect((await ns.post('/mint', { ...mint, amount: '3000' })).body.message).toMatch(
    /^send it in parts: about \d+ of these 3000 tokens fit/,
  );
  const config = { gas: '90000000' };
  expect((await ns.post('/mint', { ...mint, amount: '1', config })).body.message).toBe(
    "config.gas must be at most a block's limit of 30000000, not 90000000",
  );
});

const accounts = (count: number) =>
  Array.from({ length: count }, (_, at) => toBeHex(0x10000 + at, 20));

test.for([
  ['more gas', '1000'],
  ['more bytes', undefined],
])(
  'an airdrop with %s than there is room for says about how many items fit',
  async ([excess, MAX_TRANSACTION_KIB]) => {
    const { ns, gems, items, refusal } = await game(
      MAX_TRANSACTION_KIB ? { MAX_TRANSACTION_KIB } : undefined,
    );
    const [to, ...others] = accounts(1000);
    const airdrop = (count: number) => ({
      to,
      amount: '1',
      config: { batch: others.slice(0, count - 1).map((to) => ({ to })) },
    });
    const message = await refusal('/mint', airdrop(1000));
    const [, fit] = /^send it in parts: about (\d+) of these 1000 items fit/.exec(message) ?? [];
    expect(message).toContain(excess);
    expect(Number(fit), message).toBeGreaterThan(300);
    // While it follows the contract, the bridge decodes the whole transaction for each of its logs.
    for (const pool of [gems, items])
      await ns.connector.api.ok('POST', '/deactivatepool', ns.ref(pool));
    await until('its streams to stop', async () =>
      (await world.streamsOf(ns)).every(({ suspended }) => suspended),
    );
    const id = await ns.submit('/mint', { poolLocator: gems, ...airdrop(Number(fit)) });
    expect((await ns.core.receipt(id)).headers.type).toBe('TransactionSuccess');
  },
);
