import { describe, expect, test } from 'vitest';
import { ALICE, BOB, CAROL, fixture, OUTSIDER } from '../support/chain.js';
import { until } from '../support/wait.js';
import { useWorld } from './on-chain.js';

const world = useWorld();
const ZERO = `0x${'0'.repeat(40)}`;

describe('a fungible pool', () => {
  test('is announced twice, with the same locator', async () => {
    const ns = await world.namespace();
    const address = world.chain.sample;
    const created = await ns.transact('/createpool', {
      type: 'fungible',
      data: 'née ☃',
      config: null,
    });
    const { startId } = created.info;
    const { blockNumber } = created.blockchain.info;
    expect(created).toMatchObject({
      namespace: ns.name,
      poolData: ns.name,
      poolLocator: `address=${address}&type=fungible&startId=${startId}&endId=${startId}&block=${blockNumber}`,
      type: 'fungible',
      standard: 'ERC1155',
      interfaceFormat: 'abi',
      alternateLocators: [],
      signer: ALICE,
      data: 'née ☃',
    });

    const ref = { namespace: ns.name, poolLocator: created.poolLocator, poolData: 'mine: 100%' };
    expect(await ns.post('/activatepool', { ...ref, config: null })).toEqual({
      status: 204,
      body: '',
    });
    const again = await ns.core.event('token-pool', ({ poolData }) => poolData === ref.poolData);
    expect(again).toEqual({ ...created, poolData: ref.poolData, data: '' });
  });

  test('relays a mint whole', async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.createPool('fungible');
    const mint = await ns.transact('/mint', { poolLocator, to: BOB, amount: '010', data: 'hi' });
    const { blockNumber, transactionHash } = mint.blockchain.info;
    const id = `${blockNumber.padStart(12, '0')}/000000/000000`;
    const signature = 'TransferSingle(address,address,address,uint256,uint256)';
    const address = world.chain.sample;
    const tokenId = new URLSearchParams(poolLocator).get('startId');
    expect(mint).toEqual({
      ...ns.ref(poolLocator),
      id,
      signer: ALICE,
      to: BOB,
      amount: '10',
      data: 'hi',
      blockchain: {
        id,
        name: 'TransferSingle',
        location: `address=${address}`,
        signature,
        timestamp: expect.stringMatching(/^\d{4}-.+Z$/),
        output: { operator: ALICE, from: ZERO, to: BOB, id: tokenId, value: '10' },
        info: {
          blockNumber,
          transactionIndex: '0',
          transactionHash,
          logIndex: '0',
          address,
          signature,
        },
      },
    });
  });

  test('transfers, approves and burns, and reads all of it back', async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.createPool('fungible');
    const { api } = world.connector;
    await ns.transact('/mint', {
      poolLocator,
      to: BOB.toUpperCase(),
      amount: 20,
      tokenIndex: 'x',
      uri: 'y',
    });

    const approval = await ns.transact('/approval', {
      poolLocator,
      signer: BOB,
      operator: CAROL,
      data: 'ok',
    });
    const startId = new URLSearchParams(poolLocator).get('startId');
    expect(approval).toMatchObject({
      id: `${approval.blockchain.id}/${startId}`,
      subject: `${BOB}:${CAROL}`,
      signer: BOB,
      operator: CAROL,
      approved: true,
      data: 'ok',
    });
    const approved = await api.get('/approved', { poolLocator, account: BOB, operator: CAROL });
    expect(approved.body).toEqual({ approved: true });

    const byOperator = { poolLocator, signer: CAROL, from: BOB };
    const transfer = await ns.transact('/transfer', { ...byOperator, to: ALICE, amount: '5' });
    expect(transfer).toMatchObject({ signer: CAROL, from: BOB, to: ALICE, amount: '5', data: '' });
    expect(await ns.transact('/burn', { ...byOperator, amount: '1' })).not.toHaveProperty('to');

    expect((await api.get('/balance', { poolLocator, account: BOB })).body).toEqual({
      balance: '14',
    });
    const items = [{ account: ALICE }, { account: BOB }, { account: CAROL }];
    expect((await api.post('/balances', { poolLocator, items })).body).toEqual({
      balances: ['5', '14', '0'],
    });
  });
});

test('a non-fungible pool numbers its tokens and gives their URIs', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.createPool('nonfungible');
  const named = await ns.transact('/mint', {
    poolLocator,
    to: ALICE,
    amount: '1',
    uri: 'ipfs://one',
  });
  expect(named).toMatchObject({ tokenIndex: '1', uri: 'ipfs://one' });

  await ns.transact('/mint', { poolLocator, to: ALICE, amount: '2' });
  const third = await ns.core.event('token-mint', ({ tokenIndex }) => tokenIndex === '3');
  const uri = `firefly://token/${BigInt(third.blockchain.output.id).toString(16)}`;
  expect(third.uri).toBe(uri);
  expect((await ns.connector.api.get('/uri', { poolLocator, tokenIndex: '3' })).body).toEqual({
    uri,
  });

  await ns.transact('/transfer', {
    poolLocator,
    from: ALICE,
    to: BOB,
    tokenIndex: '2',
    amount: '1',
  });
  await ns.transact('/burn', { poolLocator, from: ALICE, tokenIndex: '3', amount: '1' });
  expect(await world.chain.balance(poolLocator, BOB, 2)).toBe('1');
  expect(await world.chain.balance(poolLocator, ALICE, 3)).toBe('0');
});

test('a pool over existing ids keeps their spelling, its decimals and its history', async () => {
  const ns = await world.namespace();
  const artifact = fixture('OpenZeppelinLike');
  const lowerCase = await world.chain.deploy(artifact);
  const contract = await world.chain.contract(lowerCase, artifact);
  await (await contract.mintBatch(OUTSIDER, [9, 10, 10], [1, 2, 3], '0x')).wait();

  const address = `0x${lowerCase.slice(2).toUpperCase()}`;
  const config = { address, startId: '0x0a', endId: '010', blockNumber: 1, decimals: 6 };
  const poolLocator = `address=${address}&type=fungible&startId=0x0a&endId=010&block=1&decimals=6`;
  const pool = { poolLocator, decimals: 6, info: { address, startId: '0x0a', endId: '010' } };
  expect(await ns.post('/createpool', { type: 'fungible', config })).toMatchObject({
    status: 200,
    body: pool,
  });
  expect(await ns.post('/activatepool', { ...ns.ref(poolLocator), config: null })).toMatchObject({
    status: 200,
    body: { ...pool, poolData: ns.ref(poolLocator).poolData },
  });

  await ns.core.event('token-mint', ({ amount }) => amount === '3');
  expect(ns.core.events.map(({ data }) => [data.id.slice(-7), data.amount])).toEqual([
    ['/000001', '2'],
    ['/000002', '3'],
  ]);
});

test.for(['FirstSample', 'SecondSample'])('%s, of an earlier generation, works', async (name) => {
  const ns = await world.namespace();
  const address = await world.chain.deploy(fixture(name));
  const created = await ns.transact('/createpool', { type: 'nonfungible', config: { address } });
  const block = `block=${created.blockchain.info.blockNumber}`;
  const high = `0x8${'0'.repeat(30)}1`;
  expect(created).toMatchObject({
    poolLocator: `address=${address}&type=nonfungible&startId=${high}${'0'.repeat(32)}&endId=${high}${'f'.repeat(32)}&${block}`,
    alternateLocators: [`address=${address}&id=N1&${block}`],
  });

  const [poolLocator] = created.alternateLocators;
  expect((await ns.post('/activatepool', ns.ref(poolLocator))).status).toBe(204);
  await ns.core.event('token-pool', (pool) => pool.poolLocator === poolLocator);
  const mint = await ns.transact('/mint', { poolLocator, to: ALICE, amount: '1', data: 'a' });
  expect(mint).toMatchObject({ poolLocator, tokenIndex: '1', data: 'a' });
  const approval = await ns.transact('/approval', { poolLocator, operator: BOB });
  expect(approval.id).toBe(`${approval.blockchain.id}/${high}${'0'.repeat(32)}`);
  await ns.transact('/burn', { poolLocator, from: ALICE, tokenIndex: '1', amount: '1' });

  const withUri = await ns.post('/mint', { poolLocator, to: ALICE, amount: '1', uri: 'own' });
  expect(withUri.status).toBe(name === 'FirstSample' ? 400 : 202);
});

test('a batch leaves when it is full, and what is left when it has waited', async () => {
  const ns = await world.namespace(
    await world.replica({
      EVENT_BATCH_SIZE: '3',
      EVENT_BATCH_TIMEOUT_MS: '200',
      FEED_QUIET_SECONDS: '1',
    }),
  );
  const poolLocator = await ns.createPool('nonfungible');
  await ns.core.event('token-pool', ({ poolData }) => poolData !== ns.name);
  // A history reads through streams of its own, so its events would come in batches of their own.
  await world.historiesEnded(ns);
  ns.core.frames.length = 0;
  await ns.submit('/mint', { poolLocator, to: ALICE, amount: '7' });
  await ns.core.event('token-mint', ({ tokenIndex }) => tokenIndex === '7');
  expect(ns.core.batches.map(({ data }) => data.events.length)).toEqual([3, 3, 1]);
});

describe('a transaction', () => {
  test.for(['plain', 'a/b+c%20d?e#f', '..'])(
    'with the id %s is sent once, and has a receipt',
    async (id) => {
      const ns = await world.namespace();
      const poolLocator = await ns.createPool('fungible');
      const request = { poolLocator, to: BOB, amount: '1', requestId: `${ns.name}:${id}` };
      const path = `/receipt/${encodeURIComponent(request.requestId)}`;
      expect((await ns.connector.api.get(path)).status).toBe(404);

      const { transactionHash } = (await ns.transact('/mint', request)).blockchain.info;
      expect((await ns.post('/mint', request)).status).toBe(409);
      expect((await ns.connector.api.get(path)).body).toMatchObject({
        headers: { requestId: request.requestId, type: 'TransactionSuccess' },
        transactionHash,
      });
      expect(await world.chain.balance(poolLocator, BOB)).toBe('1');
    },
  );

  test('that would revert is a 400 which says why', async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.createPool('fungible');
    expect(await ns.post('/burn', { poolLocator, from: ALICE, amount: '7' })).toMatchObject({
      status: 400,
      body: {
        message: expect.stringMatching(/ERC1155InsufficientBalance\("(0x)?f39f\w+", ?"0", ?"7"/),
      },
    });
    const { body } = await ns.post('/mint', { poolLocator, signer: BOB, to: BOB, amount: '1' });
    expect(body.message).toContain("only the pool's creator may mint");
  });

  test('with config.gas skips the dry run, and so fails on chain', async () => {
    const ns = await world.namespace();
    const poolLocator = await ns.createPool('fungible');
    const id = await ns.submit('/burn', {
      poolLocator,
      from: ALICE,
      amount: '7',
      config: { gas: 123_456 },
    });
    const { headers, errorMessage, transactionHash } = await ns.core.receipt(id);
    expect([headers.type, errorMessage]).toEqual([
      'TransactionFailure',
      expect.stringContaining('ERC1155InsufficientBalance'),
    ]);
    expect((await world.chain.anvil.provider.getTransaction(transactionHash))?.gasLimit).toBe(
      123_456n,
    );
  });
});

describe('activation', () => {
  test('leaves one record, however many times it is asked of two replicas at once', async () => {
    const ns = await world.namespace();
    const ref = ns.ref(`address=${world.chain.sample}&type=fungible&startId=1&endId=1`);
    const replicas = [world.connector, await world.replica()];
    const replies = await Promise.all(
      replicas.flatMap(({ api }) =>
        Array.from({ length: 10 }, () => api.post('/activatepool', ref)),
      ),
    );
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200]));

    const records = () => world.poolRecordsOf(ns);
    await until('one to replace the other', async () => (await records()).length === 1);
    expect(await records()).toMatchObject([
      {
        standing: 'activated',
        owner: { pool: { locator: ref.poolLocator }, poolData: ref.poolData },
      },
    ]);
    expect(await world.listenersOf(ns)).toEqual([]);

    expect((await ns.post('/deactivatepool', ref)).status).toBe(204);
    expect((await ns.post('/deactivatepool', ref)).status).toBe(404);
    expect(await records()).toEqual([]);
  });

  test('of an address with no contract is a 400 that names it, as is all else there', async () => {
    const ns = await world.namespace();
    const poolLocator = `address=${CAROL}&type=fungible&startId=1&endId=1`;
    for (const reply of [
      await ns.post('/createpool', { type: 'fungible', config: { address: CAROL } }),
      await ns.post('/createpool', {
        type: 'fungible',
        config: { address: CAROL, startId: 1, endId: 1 },
      }),
      await ns.post('/activatepool', { poolLocator }),
      await ns.post('/mint', { poolLocator, to: BOB, amount: '1' }),
      await ns.connector.api.get('/balance', { poolLocator, account: BOB }),
    ]) {
      const message = `there is no ERC-1155 contract at address ${CAROL}`;
      expect(reply.body).toEqual({ statusCode: 400, error: 'Bad Request', message });
    }
  });

  test('shows in the list of pools', async () => {
    const ns = await world.namespace();
    const list = async () => (await ns.connector.api.get('/pools', { namespace: ns.name })).body;
    expect(await list()).toEqual([]);
    const { poolLocator, poolData } = ns.ref(await ns.createPool('fungible'));
    await until('it to catch up', async () => !(await list())[0].catchingUp);
    const block = expect.stringMatching(/^\d+$/);
    const health = {
      reader: 'streams',
      blocksBehind: expect.any(Number),
      catchingUp: false,
      stalled: false,
      unackedMs: expect.any(Number),
      missing: [],
    };
    const histories = expect.any(Array);
    expect(await list()).toEqual([
      { poolLocator, poolData, layout: 'contract', block, histories, ...health },
    ]);
  });
});
