import { describe, expect, test } from 'vitest';
import { EVENTS } from '../../src/erc1155/contract-abi.js';
import { ALICE, BOB } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { scratchFile } from '../support/scratch.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { handBack } from './hand-back.js';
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
  test(`listeners of every generation are ${kind === 'evmconnect' ? 'taken over' : 'adopted, and none is changed'}`, async () => {
    const { upstream, records, connector, api, event, push } = await scripted({
      upstream: { kind },
    });
    // A take-over waits until a stream has been silent for as long as it may take to send again.
    const retries = kind === 'evmconnect' && { retryTimeout: '0s', blockedRetryDelay: '1s' };
    const stream = records.addStream({ ...EXISTING_STREAM, ...retries }).id;
    const add = (name: string, label: string) =>
      records.addListener({
        stream,
        name,
        address: CONTRACT,
        event: EVENTS[label as keyof typeof EVENTS],
        methods: [],
        fromBlock: '0',
      });
    const pools = [
      {
        poolLocator: COINS,
        poolData: 'ns|1',
        name: (label: string) => `fft:${CONTRACT}:${COINS}:${label}:ns%7C1`,
      },
      {
        poolLocator: 'id=N2&block=1',
        poolData: 'ns',
        name: (label: string) => `fft:/contracts/erc1155:id=N2&block=1:${label}:ns`,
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
    if (kind === 'evmconnect') await connector.logged('took over from an earlier connector');
    const taken = records.pools.map(({ id }) => id);
    for (const { poolLocator, poolData } of pools)
      await api.ok('POST', '/activatepool', { namespace: 'ns', poolLocator, poolData });
    await api.ok('POST', '/createpool', { namespace: 'ns', type: 'fungible', signer: ALICE });
    if (kind === 'evmconnect') {
      expect(taken).toHaveLength(pools.length);
      expect(records.pools.map(({ id }) => id)).toEqual(taken);
      expect([...records.listeners.values()].filter((one) => one.stream === stream)).toEqual([]);
      expect(records.streams.get(stream).suspended).toBe(true);
    } else {
      for (const { method, body } of upstream.seen.filter(isWrite)) {
        expect(`${method} ${body.name}`).toMatch(
          /^POST (token\/ns\|creations$|since\||creating\||fft-receipts:)/,
        );
      }
    }

    const ids = [1n, (1n << 255n) + (2n << 128n) + 4n, 1n << 128n];
    const listeners = records.listenersNamed(':TransferSingle');
    await push(
      ...ids.map((id, position) => {
        const fields = { operator: ALICE, from: ALICE, to: BOB, id: String(id), value: '1' };
        return kind === 'evmconnect'
          ? event('TransferSingle', fields)
          : records.event(listeners[position], fields);
      }),
    );
    await core.batch();
    expect(
      core.events.map(({ data }) => [data.poolLocator, data.poolData, data.tokenIndex, data.id]),
    ).toEqual([
      [COINS, 'ns|1', undefined, '000000000001/000026/000003'],
      ['id=N2&block=1', 'ns', '4', '000000000002/000026/000003'],
      ['F1', undefined, undefined, '000000000003/000026/000003'],
    ]);
  });

  test('a new stream blocks, redelivers soon and has the batching that is set', async () => {
    const env = { EVENT_BATCH_SIZE: '7', EVENT_BATCH_TIMEOUT_MS: '80', ETHCONNECT_TOPIC: 't' };
    const { records, connector, activate } = await scripted({ upstream: { kind }, env });
    await connector.join('ns');
    await activate();
    const { stream } = await until('a listener that runs', () =>
      kind === 'evmconnect' ? records.liveListener('t/ns') : records.listenersNamed('fft:')[0],
    );
    for (const one of [records.streamNamed('t/ns'), records.streams.get(stream)]) {
      expect(one).toMatchObject({
        ...{ type: 'websocket', websocket: { topic: one.name }, errorHandling: 'block' },
        ...{ inputs: true, timestamps: true, batchSize: 7, batchTimeoutMS: 80 },
        ...(kind === 'evmconnect'
          ? { retryTimeout: '0s', blockedRetryDelay: '100ms' }
          : { blockedRetryDelaySec: 1 }),
      });
    }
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
      ...(kind === 'evmconnect' ? [`${TOPIC}|records`] : []),
    ]);
    await connector.logged('deleted a pre-1.3 stream', ({ stream }) => stream === 'token:');
  });
});

test('on ethconnect, a stream that would discard batches is repaired at once', async () => {
  const { records, connector } = await scripted({ upstream: { kind: 'ethconnect' } });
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

test('on ethconnect, other changes to a stream wait until no batch is in flight', async () => {
  const { upstream, records, connector, activate, push } = await scripted({
    upstream: { kind: 'ethconnect' },
    env: { EVENT_BATCH_SIZE: '7' },
  });
  const transfer = await activate();
  const stream = Object.assign(records.streamNamed(TOPIC), {
    batchSize: 50,
    blockedRetryDelaySec: 2,
  });
  const core = await connector.join('ns', {}, { hold: true });
  await push(transfer());
  const batch = await core.batch();
  const age = () => connector.metric('ff_event_oldest_unacked_batch_age_seconds');
  await until('the batch to outlast the quiet period', async () => Number(await age()) > 3.5);
  expect(upstream.seen.filter(isPatch)).toEqual([]);

  core.ack(batch);
  await until('the change', () => upstream.seen.some(isPatch));
  expect(records.streams.get(stream.id)).toMatchObject({
    batchSize: 7,
    batchTimeoutMS: 10,
    blockedRetryDelaySec: 1,
  });
});

test('on evmconnect, a live stream with other settings is replaced', async () => {
  const { records, connector, activate, feed, push } = await scripted();
  const transfer = await activate();
  await connector.join('ns');
  const { id } = records.streamNamed((await feed()).topic);
  connector.env.EVENT_BATCH_SIZE = '7';
  await connector.restart();
  const core = await connector.join('ns');
  await until('the old stream to go', () => !records.streams.has(id));
  await push(transfer());
  await core.event('token-transfer');
  expect(records.streamNamed((await feed()).topic)).toMatchObject({ batchSize: 7 });
});

test('on evmconnect, a live stream that lacks a method is replaced', async () => {
  const { records, connector, activate, feed } = await scripted();
  await activate();
  await connector.join('ns');
  const { id } = records.streamNamed((await feed()).topic);
  const row = {
    operation: 'mint',
    signature: 'issue(address,uint256,uint256,bytes)',
    args: ['to', 'id', 'amount', 'data'],
  };
  connector.env.METHODS_FILE = scratchFile('methods.json', JSON.stringify([row]));
  await connector.restart();
  await connector.join('ns');
  await until('the old stream to go', () => !records.streams.has(id));
  await feed();
  expect(records.liveListener(TOPIC).options.methods).toContainEqual(
    expect.objectContaining({ name: 'issue' }),
  );
});

test('a hand-back makes the main stream block and retry fast before it resumes it', async () => {
  const { upstream, records, connector, activate } = await scripted();
  await activate();
  const faults = { errorHandling: 'skip', blockedRetryDelay: '30s' };
  const { id } = Object.assign(records.streamNamed(TOPIC), faults);
  let atResume: Json;
  upstream.next(isRoute('POST', new RegExp(`${id}/resume$`)), (usual) => {
    atResume = records.streams.get(id);
    return usual();
  });
  expect(await handBack(connector.env)).toMatchObject({ code: 0 });
  expect(atResume).toMatchObject({ errorHandling: 'block', blockedRetryDelay: '100ms' });
});

test('`data` is looked up for a log that comes without its transaction, and for no other', async () => {
  const { upstream, connector, event, activate, push } = await scripted();
  const transfer = await activate();
  const core = await connector.join('ns');
  const asksForReceipt = ({ body }: Json) => body?.headers?.type === 'TransactionReceipt';
  upstream.always(asksForReceipt, { status: 202, body: { events: [withData('found')] } });

  const batch = { operator: ALICE, from: ALICE, to: BOB, ids: ['1'], values: ['1'] };
  const unknownMethod = { inputArgs: undefined, inputSigner: ALICE };
  await push(event('TransferBatch', batch, { inputArgs: undefined }), transfer({}, unknownMethod));
  await core.batch();
  expect(core.events.map(({ data }) => data.data)).toEqual(['found', '']);
  expect(upstream.seen.filter(asksForReceipt)).toHaveLength(1);
});

test('repeated activations do not list the listeners again', async () => {
  const { upstream, records, connector, activate } = await scripted();
  const locators = Array.from({ length: 12 }, (_, id) => COINS.replace('block=1', `block=${id}`));
  const fullListings = () => upstream.seen.filter(isRoute('GET', /listeners$/)).length;
  async function listingsFor(some: string[]) {
    const before = fullListings();
    for (const locator of some) await activate(locator);
    return fullListings() - before;
  }
  const first = await listingsFor(locators);
  await connector.restart();
  // A start lists them too, to find missed activations, and leaves a notice once it has.
  await until('the notice', () => records.listenersNamed('notice|').length);
  expect(first).toBeLessThanOrEqual(2);
  expect(await listingsFor(locators)).toBeLessThanOrEqual(1);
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
