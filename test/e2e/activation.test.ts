// Core waits for ever for the creation event that a 204 promises.
import { expect, test } from 'vitest';
import { POOL_LABELS } from '../../src/erc1155/contract-abi.js';
import { fixture } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import type { Seen } from '../support/scripted-records.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';
import { useWorld, type Space } from './on-chain.js';
import { COINS, CONTRACT, MINT, scripted } from './scripted.js';

const world = useWorld();

const activate = (ns: Space, poolLocator: string) =>
  ns.post('/activatepool', { ...ns.ref(poolLocator), config: null });
const described = (poolLocator: string) => ({ status: 200, body: { poolLocator } });

test("a pool whose ids only look like the sample's is described", async () => {
  const ns = await world.namespace();
  const address = await world.chain.deploy(fixture('OpenZeppelinLike'));
  const id = String(9n << 128n);
  const config = { address, startId: id, endId: id };
  const { poolLocator } = (await ns.post('/createpool', { type: 'fungible', config })).body;
  expect(await activate(ns, poolLocator)).toMatchObject(described(poolLocator));
});

test('a sample pool that is read from after its creation is described', async () => {
  const ns = await world.namespace();
  const { info, blockchain } = await ns.transact('/createpool', { type: 'fungible' });
  await world.chain.mine(2);
  const config = { ...info, blockNumber: Number(blockchain.info.blockNumber) + 1 };
  const { poolLocator } = (await ns.post('/createpool', { type: 'fungible', config })).body;
  expect(await activate(ns, poolLocator)).toMatchObject(described(poolLocator));
});

test('a new pool is left to its event once, since a repeat does not bring that again', async () => {
  const ns = await world.namespace();
  const { poolLocator } = await ns.transact('/createpool', { type: 'fungible' });
  expect((await activate(ns, poolLocator)).status).toBe(204);
  await ns.core.event('token-pool', ({ poolData }) => poolData === ns.ref(poolLocator).poolData);
  expect(await activate(ns, poolLocator)).toMatchObject(described(poolLocator));
});

test("another member's pool is described, with its creation's log if that was seen", async () => {
  const [ours, theirs, unaware] = [
    await world.namespace(),
    await world.namespace(),
    await world.namespace(),
  ];
  await ours.transact('/createpool', { type: 'fungible', data: 'ours' });
  const created = await theirs.transact('/createpool', { type: 'fungible', data: 'theirs' });
  const { poolLocator, blockchain } = created;
  await ours.connector.logged(
    'left out a creation that core has not asked for',
    (line) => line.namespace === ours.name && line.poolLocator === poolLocator,
  );
  expect(ours.core.events.map(({ data }) => data.data)).toEqual(['ours']);
  expect(await activate(ours, poolLocator)).toMatchObject({ status: 200, body: { blockchain } });
  expect(await activate(unaware, poolLocator)).toMatchObject(described(poolLocator));
});

test('on ethconnect it makes five listeners, however many times it is asked of two replicas at once', async () => {
  const { upstream, records, connector, api } = await scripted({
    upstream: { kind: 'ethconnect' },
  });
  await connector.join('ns');
  const other = await Connector.start({ ETHCONNECT_URL: connector.env.ETHCONNECT_URL });
  afterTest(() => other.dispose());
  const ref = { namespace: 'ns', poolLocator: COINS, poolData: 'ns|1' };
  // Each has found none before the other's are there.
  const isOfPool = ({ method, body }: Seen) => method === 'POST' && /^fft:/.test(body.name);
  const bothWrite = () => upstream.seen.filter(isOfPool).length >= 2 * POOL_LABELS.length;
  upstream.always(isOfPool, (usual) => until('both to write', bothWrite).then(usual));
  const replies = await Promise.all(
    [api, other.api].flatMap((one) =>
      Array.from({ length: 10 }, () => one.post('/activatepool', ref)),
    ),
  );
  expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200]));
  const names = () => records.listenersOf(COINS).map(({ name }) => name);
  expect(names().sort()).toEqual(
    POOL_LABELS.map((label) => `fft:${CONTRACT}:${COINS}:${label}:ns%7C1`).sort(),
  );

  expect((await api.post('/deactivatepool', ref)).status).toBe(204);
  expect((await api.post('/deactivatepool', ref)).status).toBe(404);
  expect(names()).toEqual([]);
});

test('on ethconnect a missing listener shows in the list of pools, until the next activation', async () => {
  const { records, api, activate } = await scripted({ upstream: { kind: 'ethconnect' } });
  const list = () => api.ok('GET', '/pools?namespace=ns');
  await activate();
  records.listeners.delete(records.listenersNamed(':TransferBatch:')[0].id);
  expect(await list()).toMatchObject([{ layout: 'pool', missing: ['TransferBatch'] }]);
  await activate();
  expect(await list()).toMatchObject([{ missing: [] }]);
});

test('an activation gives up on a 401 that lasts', async () => {
  const { upstream, api } = await scripted();
  upstream.always(isRoute('POST', /subscriptions$/), { status: 401, body: { error: 'expired' } });
  expect(await api.post('/activatepool', { namespace: 'ns', poolLocator: COINS })).toMatchObject({
    status: 502,
    body: { message: 'the blockchain connector answered 401: expired' },
  });
});

test.for(['evmconnect', 'ethconnect'] as const)(
  'on %s, a write to a pool that an outage has lost is warned of, even before the socket is back',
  async (kind) => {
    const { upstream, records, connector, api, activate } = await scripted({ upstream: { kind } });
    await connector.logged('connected to the blockchain connector');
    const kept = COINS.replaceAll('Id=1', 'Id=2');
    await activate(kept);
    await activate(COINS);

    upstream.stop();
    for (const { id } of records.listenersOf(COINS)) records.listeners.delete(id);
    await connector.logged('no socket to the blockchain connector');
    const writes = [kept, COINS].map((poolLocator) => api.post('/mint', { ...MINT, poolLocator }));
    upstream.acceptsSockets = false;
    await upstream.start();

    expect(await Promise.all(writes)).toMatchObject([{ status: 202 }, { status: 202 }]);
    const warnings = () => connector.logs().filter(({ msg }) => msg.includes('is not registered'));
    await until('a warning', () => warnings().length > 0);
    expect(warnings()).toMatchObject([{ poolLocator: COINS }]);
  },
);
