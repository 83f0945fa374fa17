import { describe, expect, test } from 'vitest';
import { EVENTS } from '../../src/erc1155/contract-abi.js';
import { ALICE, BOB } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { COINS, CONTRACT, MINT, scripted, TOPIC, withData } from './scripted.js';

/** As hyperledger/firefly-tokens-erc1155 v1.3 makes it. */
const EXISTING_STREAM = {
  name: TOPIC,
  type: 'websocket',
  websocket: { topic: TOPIC },
  errorHandling: 'block',
  batchSize: 50,
  batchTimeoutMS: 500,
  blockedReryDelaySec: 30,
  inputs: true,
  timestamps: true,
};

const isWrite = ({ method, url }: Json) => method !== 'GET' && url !== '/';
const isPatch = isRoute('PATCH', /eventstreams/);

describe.for(['evmconnect', 'ethconnect'] as const)('on %s', (kind) => {
  test('listeners of every generation are adopted, and none is changed', async () => {
    const { upstream, records, connector, api, push } = await scripted({ upstream: { kind } });
    const stream = records.addStream(EXISTING_STREAM).id;
    const add = (name: string, label: string) =>
      records.addListener({
        stream,
        name,
        address: CONTRACT,
        event: EVENTS[label as keyof typeof EVENTS],
        methods: [],
      });
    const pools = [
      {
        poolLocator: COINS,
        poolData: 'ns|1',
        name: (label: string) => `fft:${CONTRACT}:${COINS}:${label}:ns%7C1`,
      },
      {
        poolLocator: 'id=N2&block=5',
        poolData: 'ns',
        name: (label: string) => `fft:/contracts/erc1155:id=N2&block=5:${label}:ns`,
      },
      {
        poolLocator: 'F1',
        name: (label: string) =>
          `token:${CONTRACT}:F1:${label.replace(/TokenPoolCreation$/, 'TokenCreate')}`,
      },
    ];
    for (const label of Object.keys(EVENTS)) for (const { name } of pools) add(name(label), label);
    add(`fft:${CONTRACT}:base:TokenPoolCreation`, 'TokenPoolCreation');
    add('fft:/contracts/erc1155:base:TokenPoolCreationV2', 'TokenPoolCreationV2');

    const core = await connector.join('ns');
    for (const { poolLocator, poolData } of pools)
      await api.ok('POST', '/activatepool', { namespace: 'ns', poolLocator, poolData });
    await api.ok('POST', '/createpool', { namespace: 'ns', type: 'fungible', signer: ALICE });
    for (const { method, body } of upstream.seen.filter(isWrite)) {
      expect(`${method} ${body.name}`).toMatch(
        /^POST (token\/ns\|creations$|since\||creating\||fft-receipts:)/,
      );
    }

    const ids = [1n, (1n << 255n) + (2n << 128n) + 4n, 1n << 128n];
    await push(
      ...records.listenersNamed('TransferSingle').map((listener, position) =>
        records.event(listener, {
          operator: ALICE,
          from: ALICE,
          to: BOB,
          id: String(ids[position]),
          value: '1',
        }),
      ),
    );
    await core.batch();
    expect(
      core.events.map(({ data }) => [data.poolLocator, data.poolData, data.tokenIndex, data.id]),
    ).toEqual([
      [COINS, 'ns|1', undefined, '000000000001/000026/000003'],
      ['id=N2&block=5', 'ns', '4', '000000000002/000026/000003'],
      ['F1', undefined, undefined, '000000000003/000026/000003'],
    ]);
  });

  test('a new stream blocks, redelivers soon and has the batching that is set', async () => {
    const env = { EVENT_BATCH_SIZE: '7', EVENT_BATCH_TIMEOUT_MS: '80', ETHCONNECT_TOPIC: 't' };
    const { records, connector } = await scripted({ upstream: { kind }, env });
    await connector.join('ns');
    expect(records.readingStreams).toMatchObject([
      {
        ...{
          name: 't/ns',
          type: 'websocket',
          websocket: { topic: 't/ns' },
          errorHandling: 'block',
        },
        ...{ inputs: true, timestamps: true, batchSize: 7, batchTimeoutMS: 80 },
        ...(kind === 'evmconnect'
          ? { retryTimeout: '0s', blockedRetryDelay: '100ms' }
          : { blockedRetryDelaySec: 1 }),
      },
    ]);
  });

  test('a stream that would discard batches is repaired at once', async () => {
    const { records, connector } = await scripted({ upstream: { kind } });
    const { id } = records.addStream({ ...EXISTING_STREAM, errorHandling: 'skip' });
    records.addListener({ stream: id, name: 'any' });
    await connector.join('ns');
    expect(records.streams.get(id)).toMatchObject({
      errorHandling: 'block',
      batchSize: 50,
      inputs: true,
      timestamps: true,
    });
  });

  test('streams from before 1.3 are deleted, unless a listener is not ours', async () => {
    const { records, connector } = await scripted({ upstream: { kind } });
    const ours = `token:${CONTRACT}:F1:TransferSingle`;
    for (const [name, listener] of Object.entries({
      token: ours,
      'token:': ours,
      'token:/contracts/erc1155': 'fft:/contracts/erc1155:base:TokenCreate',
      [`token:${CONTRACT}`]: 'ff-sub-default-1',
      'token:other': ours,
      tokens: ours,
    })) {
      records.addListener({ stream: records.addStream({ name }).id, name: listener });
    }
    await connector.join('ns');
    expect(records.readingStreams.map(({ name }) => name)).toEqual([
      `token:${CONTRACT}`,
      'token:other',
      'tokens',
      TOPIC,
    ]);
    await connector.logged('deleted a pre-1.3 stream', ({ stream }) => stream === 'token:');
  });
});

test('other changes to a stream wait until no batch is in flight', async () => {
  const { upstream, records, connector, activate, push } = await scripted({
    env: { EVENT_BATCH_SIZE: '7' },
  });
  const transfer = await activate();
  const [stream] = records.streams.values();
  Object.assign(stream, { batchSize: 50, blockedRetryDelay: '1.5s' });
  const core = await connector.join('ns', {}, { hold: true });
  await push(transfer());
  const batch = await core.batch();
  const age = () => connector.metric('ff_event_oldest_unacked_batch_age_seconds');
  await until('the batch to outlast the quiet period', async () => Number(await age()) > 2.5);
  expect(upstream.seen.filter(isPatch)).toEqual([]);

  core.ack(batch);
  await until('the change', () => upstream.seen.some(isPatch));
  expect(records.streams.get(stream.id)).toMatchObject({
    batchSize: 7,
    batchTimeoutMS: 10,
    blockedRetryDelay: '100ms',
  });
});

test('a suspended registry is made to retry fast before it is resumed', async () => {
  const { upstream, records, connector, activate } = await scripted({
    env: { EVENT_LAYOUT: 'pool' },
  });
  await activate();
  const [registry] = records.streams.values();
  Object.assign(registry, { suspended: true, blockedRetryDelay: '30s' });
  await connector.join('ns');
  await until('the registry to run', () => upstream.seen.some(isRoute('POST', /resume$/)));
  expect(records.streams.get(registry.id)).toMatchObject({ blockedRetryDelay: '100ms' });
});

test('`data` is looked up for a method that an adopted listener does not know', async () => {
  const { upstream, records, connector, activate, push } = await scripted();
  const transfer = await activate();
  const core = await connector.join('ns');
  const asksForReceipt = ({ body }: Json) => body?.headers?.type === 'TransactionReceipt';
  upstream.always(asksForReceipt, { status: 202, body: { events: [withData('found')] } });
  const [adopted] = records.listenersNamed('TransferBatch');
  adopted.options.methods = [];

  const batch = { operator: ALICE, from: ALICE, to: BOB, ids: ['1'], values: ['1'] };
  const unknownMethod = { inputArgs: undefined };
  await push(records.event(adopted, batch, unknownMethod), transfer({}, unknownMethod));
  await core.batch();
  expect(core.events.map(({ data }) => data.data)).toEqual(['found', '']);
  expect(upstream.seen.filter(asksForReceipt)).toHaveLength(1);
});

test('repeated activations do not list the listeners again', async () => {
  const { upstream, connector, activate } = await scripted();
  const locators = Array.from({ length: 12 }, (_, id) => COINS.replace('block=5', `block=${id}`));
  const fullListings = () => upstream.seen.filter(isRoute('GET', /listeners$/)).length;
  for (const locator of locators) await activate(locator);
  await connector.restart();
  const before = fullListings();
  for (const locator of locators) await activate(locator);
  expect([before, fullListings() - before]).toEqual([2, 1]);
});

test("with no CONTRACT_ADDRESS, the default contract is ethconnect's instance", async () => {
  const env = { CONTRACT_ADDRESS: '', AUTO_INIT: 'false' };
  const { upstream, api } = await scripted({ upstream: { kind: 'ethconnect' }, env });
  expect((await api.post('/init', '')).status).toBe(204);
  expect((await api.post('/mint', { ...MINT, poolLocator: 'F1' })).body).toMatchObject({
    statusCode: 400,
    message: 'an address is required: no default contract is set (CONTRACT_ADDRESS)',
  });
  upstream.always(isRoute('GET', /^\/contracts\/erc1155$/), {
    status: 200,
    body: { address: CONTRACT.slice(2) },
  });
  await api.ok('POST', '/mint', { ...MINT, poolLocator: 'F1' });
  expect(upstream.sends).toMatchObject([
    { to: CONTRACT, params: [String(1n << 128n), [BOB], ['1'], '0x00'] },
  ]);

  const replay = await api.post('/replaypool', {
    namespace: 'ns',
    poolLocator: 'F1',
    fromBlock: '0',
  });
  expect(replay.body).toMatchObject({
    statusCode: 400,
    message: expect.stringContaining('not possible on ethconnect'),
  });
});

test("the instance's old base listeners do not stand in for another contract's", async () => {
  const { records, api } = await scripted({
    upstream: { kind: 'ethconnect' },
    env: { CONTRACT_ADDRESS: '' },
  });
  const stream = records.addStream(EXISTING_STREAM).id;
  for (const label of ['TokenPoolCreation', 'TokenPoolCreationV2']) {
    records.addListener({ stream, name: `fft:/contracts/erc1155:base:${label}` });
  }
  await api.ok('POST', '/createpool', {
    namespace: 'ns',
    type: 'fungible',
    signer: ALICE,
    config: { address: BOB },
  });
  expect(records.listenersNamed(`fft:${BOB}:base:`)).toHaveLength(2);
});
