// Core waits for ever for the creation event that a 204 promises.
import { expect, test } from 'vitest';
import { fixture } from '../support/chain.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';
import { COINS, MINT, scripted } from './scripted.js';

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

test('an activation gives up on a 401 that lasts', async () => {
  const { upstream, api } = await scripted();
  upstream.always(isRoute('POST', /subscriptions$/), { status: 401, body: { error: 'expired' } });
  expect(await api.post('/activatepool', { namespace: 'ns', poolLocator: COINS })).toMatchObject({
    status: 502,
    body: { message: 'the blockchain connector answered 401: expired' },
  });
});

test('a write to a pool that an outage has lost is warned of, even before the socket is back', async () => {
  const { upstream, records, connector, api, activate } = await scripted();
  await connector.logged('connected to the blockchain connector');
  const kept = COINS.replaceAll('Id=1', 'Id=2');
  await activate(kept);
  await activate(COINS);

  upstream.stop();
  for (const { id } of records.listenersNamed(COINS)) records.listeners.delete(id);
  await connector.logged('no socket to the blockchain connector');
  const writes = [kept, COINS].map((poolLocator) => api.post('/mint', { ...MINT, poolLocator }));
  upstream.acceptsSockets = false;
  await upstream.start();

  expect(await Promise.all(writes)).toMatchObject([{ status: 202 }, { status: 202 }]);
  const warnings = () => connector.logs().filter(({ msg }) => msg.includes('is not registered'));
  await until('a warning', () => warnings().length > 0);
  expect(warnings()).toMatchObject([{ poolLocator: COINS }]);
});
