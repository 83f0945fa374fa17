import { randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { Artifact } from '../../src/sandbox/artifact.js';
import { subscribeBySocket, subscribeByWebhook } from '../support/application.js';
import { ALICE, BOB, CAROL, fixture, wizardArtifact } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, Stack, type StackOptions } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

describe.for<[string, StackOptions]>([
  ['evmconnect', {}],
  ['ethconnect', { kind: 'ethconnect' }],
  ['Postgres', { onPostgres: true }],
])('real core on %s', ([, options]) => {
  if (IS_NODE_RUN && options.kind === 'ethconnect') {
    test.skip('uses no reader');
    return;
  }
  if (options.kind === 'ethconnect' && !process.env.ETHCONNECT_BIN) {
    test.skip('needs ETHCONNECT_BIN');
    return;
  }
  if (options.onPostgres && !HAS_POSTGRES) {
    test.skip('needs POSTGRES_BIN');
    return;
  }

  const stack = new Stack();
  /** The ids of what `confirm` has confirmed, in order. */
  const confirmed: string[] = [];
  const bySocket: Json[] = [];
  const byWebhook: Json[] = [];
  let coins: Json;

  async function confirm(route: string, body: object) {
    const result = await stack.confirm(route, body);
    confirmed.push(result.localId ?? result.id);
    return result;
  }

  async function expectLedger(pool: Json, balances: Record<string, string>) {
    const { core, chain } = await stack.ledgers(pool);
    expect(core).toEqual(chain);
    expect(core.balances).toEqual(balances);
  }

  async function upload({ contractName: name, abi }: Artifact) {
    const { api } = stack.core;
    const ffi = await api.ok('POST', '/contracts/interfaces/generate', {
      name,
      version: '1',
      input: { abi },
    });
    return { id: (await api.ok('POST', '/contracts/interfaces?confirm=true', ffi)).id };
  }

  beforeAll(async () => {
    const env = { ...options.env, API_USERNAME: 'core', API_PASSWORD: 'p:ss wörd' };
    await stack.start({ ...options, env });
    const authorization = `Basic ${Buffer.from('core:p:ss wörd').toString('base64')}`;
    stack.connector.api.defaults = { headers: { authorization } };
    await subscribeBySocket(stack.core.api, '50ms', (event) => bySocket.push(event));
    await subscribeByWebhook(stack.core.api, '50ms', (event) => byWebhook.push(event));
  });

  afterAll(() => stack.stop());

  test('gets in with basic auth, where others do not', async () => {
    expect((await stack.connector.root.post('/api/v1/init', {})).status).toBe(401);
    expect(await stack.connector.logged('a client started')).toMatchObject({
      namespace: 'default',
    });
  });

  test('a fungible pool: mint, transfer, approval, operator transfer, burn', async () => {
    coins = await confirm('pools', { name: 'coins', type: 'fungible' });
    expect(coins).toMatchObject({ active: true, standard: 'ERC1155', interfaceFormat: 'abi' });
    const pool = 'coins';
    await confirm('mint', { pool, amount: '100' });
    await confirm('transfers', { pool, to: BOB, amount: '30' });
    const approval = await confirm('approvals', { pool, key: BOB, operator: CAROL });
    expect(approval).toMatchObject({ subject: `${BOB}:${CAROL}`, approved: true, active: true });
    const moved = await confirm('transfers', {
      pool,
      key: CAROL,
      from: BOB,
      to: CAROL,
      amount: '5',
    });
    expect(moved).toMatchObject({ key: CAROL, from: BOB });
    await confirm('burn', { pool, amount: '10' });
    await expectLedger(coins, { [`${ALICE} `]: '60', [`${BOB} `]: '25', [`${CAROL} `]: '5' });
  });

  test('a non-fungible pool: mint with a URI, transfer, burn', async () => {
    const art = await confirm('pools', { name: 'art', type: 'nonfungible' });
    const pool = 'art';
    const first = await confirm('mint', { pool, amount: '1', uri: 'ipfs://one' });
    expect(first).toMatchObject({ tokenIndex: '1', uri: 'ipfs://one' });
    await confirm('mint', { pool, amount: '2' });
    await confirm('transfers', { pool, to: BOB, tokenIndex: '2', amount: '1' });
    await confirm('burn', { pool, tokenIndex: '1', amount: '1' });
    await expectLedger(art, { [`${BOB} 2`]: '1', [`${ALICE} 3`]: '1' });
  });

  test('a pool over existing ids has their history, and its decimals', async () => {
    const address = await stack.chain.deploy(fixture('OpenZeppelinLike'));
    const contract = await stack.chain.contract(address, fixture('OpenZeppelinLike'));
    await (await contract.mint(BOB, 7, 42, '0x')).wait();
    const config = { address, startId: '0x7', endId: '0x7', decimals: 6 };
    const pool = await confirm('pools', { name: 'existing', type: 'fungible', config });
    expect(pool.decimals).toBe(6);
    await expectLedger(pool, { [`${BOB} `]: '42' });
  });

  test('a pool with an uploaded interface uses the methods in it', async () => {
    const artifact = fixture('ZoraLike');
    const config = { address: await stack.chain.deploy(artifact), startId: '1', endId: '1' };
    const request = { name: 'zora', type: 'fungible', config, interface: await upload(artifact) };
    const pool = await confirm('pools', request);
    expect(pool.methods.mint.methods).toMatchObject([{ name: 'adminMint' }]);
    await confirm('mint', { pool: 'zora', amount: '9' });
    await confirm('burn', { pool: 'zora', amount: '2' });
    await expectLedger(pool, { [`${ALICE} `]: '7' });
  });

  test('a pool on the older sample, with an uploaded interface', async () => {
    const artifact = fixture('SecondSample');
    const config = { address: await stack.chain.deploy(artifact) };
    const request = { name: 'older', type: 'fungible', config, interface: await upload(artifact) };
    const pool = await confirm('pools', request);
    expect(pool.methods.mint.methods.map(({ name }: Json) => name)).toEqual([
      'mintFungible',
      'mintNonFungibleWithURI',
      'mintNonFungible',
    ]);
    await confirm('mint', { pool: 'older', amount: '3' });
    await expectLedger(pool, { [`${ALICE} `]: '3' });
  });

  test("a Wizard contract needs no interface, and a batch moves two pools' tokens", async () => {
    const address = await stack.chain.deploy(wizardArtifact(), ALICE);
    const over = (name: string, type: string, startId: string, endId: string) =>
      confirm('pools', { name, type, config: { address, startId, endId } });
    const gold = await over('gold', 'fungible', '1', '1');
    const swords = await over('swords', 'nonfungible', '100', '199');
    const sword = (tokenIndex: string) => ({ poolLocator: swords.locator, tokenIndex });

    await confirm('mint', { pool: 'gold', amount: '50' });
    await confirm('mint', {
      pool: 'gold',
      amount: '1',
      config: { batch: [sword('1'), sword('2')] },
    });
    await confirm('transfers', {
      pool: 'gold',
      to: BOB,
      amount: '20',
      config: { batch: [sword('2')] },
    });
    await expectLedger(gold, { [`${ALICE} `]: '31', [`${BOB} `]: '20' });
    await expectLedger(swords, { [`${ALICE} 1`]: '1', [`${BOB} 2`]: '1' });
  });

  // Core attaches messages only in multiparty mode, so this is sent as another member's would be.
  test("a transfer's message id and hash reach core", async () => {
    const attached = { message: randomUUID(), messageHash: randomBytes(32).toString('hex') };
    const data = JSON.stringify({ tx: randomUUID(), txtype: 'token_transfer', ...attached });
    const transfer = { signer: ALICE, from: ALICE, to: BOB, amount: '1', data };
    await stack.connector.api.ok('POST', '/transfer', { poolLocator: coins.locator, ...transfer });
    const find = async () =>
      (await stack.list('/tokens/transfers', { message: attached.message }))[0];
    expect(await until('the transfer', find)).toMatchObject(attached);
  });

  test('data that would crash core or hide the transfer does neither', async () => {
    const [earlier] = await stack.list('/tokens/transfers', { pool: coins.id });
    for (const hostile of [
      `{"MESSAGEHASH":"${'ab'.repeat(40)}","messageHash":"${'ab'.repeat(32)}"}`,
      `{"tx":"${earlier.tx.id}","txtype":"token_approval"}`,
    ]) {
      const transfer = { signer: ALICE, from: ALICE, to: CAROL, amount: '1', data: hostile };
      await stack.connector.api.ok('POST', '/transfer', {
        poolLocator: coins.locator,
        ...transfer,
      });
    }
    await until('both', async () => (await stack.chain.balance(coins.locator, CAROL)) === '7');
    await expectLedger(coins, { [`${ALICE} `]: '57', [`${BOB} `]: '26', [`${CAROL} `]: '7' });
  });

  test('every operation so far has succeeded', async () => {
    await until('the receipts', async () => (await stack.unfinishedOperations()).length === 0);
    expect((await stack.list('/operations')).length).toBeGreaterThan(confirmed.length);
  });

  test('an application gets the confirmations in order, by socket and by webhook', async () => {
    const last = confirmed.at(-1);
    for (const received of [bySocket, byWebhook]) {
      await until('the last one', () => received.some(({ reference }) => reference === last));
      const references = received.map(({ reference }) => reference);
      expect(references.filter((id) => confirmed.includes(id))).toEqual(confirmed);
    }
  });

  test('a revert fails its operation with a readable reason', async () => {
    await stack.core.api.post('/tokens/burn', { pool: 'coins', amount: '999' });
    const failed = async () => (await stack.list('/operations', { status: 'Failed' }))[0];
    expect((await until('the failure', failed)).error).toMatch(
      /ERC1155InsufficientBalance\(.*"999"/,
    );
  });

  test('a request id is taken once, and its receipt can be read and is recovered', async () => {
    const { connector } = stack;
    const request = { poolLocator: coins.locator, signer: ALICE, to: BOB, amount: '1' };
    const mint = () => connector.api.post('/mint', { ...request, requestId: 'away:1' });
    expect([(await mint()).status, (await mint()).status]).toEqual([202, 409]);
    const outcome = async () => (await connector.api.ok('GET', '/receipt/away:1')).headers.type;
    await until('its outcome', async () => (await outcome()) === 'TransactionSuccess');
    expect((await connector.api.get('/receipt/away:2')).status).toBe(404);

    const client = await connector.join('away', {}, { headers: connector.api.defaults.headers });
    expect(await client.receipt('away:1')).toMatchObject({
      headers: { type: 'TransactionSuccess' },
    });
  });

  test('each clean stop leaves one mark, so that no failure is reported again', async () => {
    const failures = () => stack.list('/events', { type: 'token_transfer_op_failed' });
    const count = async () => (await failures()).length;
    for (let stops = 0; stops < 2; stops++) {
      const before = await count();
      // With `gas` there is no estimate, so it fails on the chain.
      const burn = { pool: 'coins', amount: '999', config: { gas: '500000' } };
      await stack.core.api.ok('POST', '/tokens/burn', burn);
      await until('the failure', async () => (await count()) > before);
      await stack.connector.restart('SIGTERM');
      const { tx } = await stack.confirm('mint', { pool: 'coins', amount: '1' });
      const succeeded = { tx: tx.id, status: 'Succeeded' };
      await until('its receipt', async () => (await stack.list('/operations', succeeded))[0]);
      expect(await failures()).toHaveLength(before + 1);
    }
    const streams = await stack.upstream.api.ok('GET', '/eventstreams');
    const isMark = ({ name }: Json) => name.startsWith('fft-receipts:token:default:');
    expect(streams.filter(isMark)).toHaveLength(1);
  });

  test('a deleted pool loses its listeners, and stays deleted', async () => {
    const doomed = await stack.confirm('pools', { name: 'doomed', type: 'fungible' });
    const listenersOf = () => stack.listenersOf(doomed);
    const count = options.kind === 'ethconnect' ? 5 : 1;
    expect(await listenersOf()).toHaveLength(count);
    // Core goes on activating the pools that it had at its start, deleted or not.
    await stack.core.restart();
    await stack.confirm('mint', { pool: 'coins', amount: '1' });
    await stack.core.api.ok('DELETE', '/tokens/pools/doomed');
    expect(await listenersOf()).toEqual([]);

    await stack.connector.restart();
    await until('core to activate it', async () => (await listenersOf()).length === count);
    const replayed = 'ff_events_delivered_total{event="token-pool"}';
    stack.connector.root.defaults = stack.connector.api.defaults;
    await until('core to ack its creation again', () => stack.connector.metric(replayed));
    expect(await stack.list('/tokens/pools', { name: 'doomed' })).toEqual([]);
  });
});
