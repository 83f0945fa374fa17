// Core never repeats an activation that has failed.
import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { BOB, fixture } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

const withTx = (txtype: string) => JSON.stringify({ tx: randomUUID(), txtype });
const standingsIn = async (ns: Space) =>
  (await world.poolRecordsOf(ns)).map(({ standing }) => standing);

describe.concurrent('a pool that was described and never activated', () => {
  async function described(ns: Space) {
    const owner = await Outsider.deploy(world.chain);
    await owner.mint(7);
    const request = { type: 'fungible', config: owner.config(), data: withTx('token_pool') };
    const { poolLocator } = (await ns.post('/createpool', request)).body;
    expect(await standingsIn(ns)).toEqual(['described']);
    expect(await ns.pools()).toEqual([]);
    return { owner, poolLocator };
  }

  async function expectRead(ns: Space, poolLocator: string) {
    const pool = { poolLocator, poolData: ns.name };
    expect((await ns.core.frame('token-pool')).data).toMatchObject({ ...pool, data: '' });
    expect(await ns.mintOf(7)).toMatchObject(pool);
    expect(await ns.pools()).toMatchObject([pool]);
  }

  test('is read after a restart, and its activation then takes its place', async () => {
    const ns = await world.namespace(await world.replica());
    const { owner, poolLocator } = await described(ns);
    await ns.connector.restart();
    ns.core = await ns.connector.join(ns.name);
    await expectRead(ns, poolLocator);

    await ns.connector.api.ok('POST', '/activatepool', ns.ref(poolLocator));
    await until('one record', async () => String(await standingsIn(ns)) === 'activated');
    await owner.mint(8);
    expect(await ns.mintOf(8)).toMatchObject(ns.ref(poolLocator));
  });

  test('is read after core has reconnected', async () => {
    const ns = await world.namespace();
    const { poolLocator } = await described(ns);
    await ns.core.close();
    ns.core = await ns.connector.join(ns.name);
    await expectRead(ns, poolLocator);
  });

  test('is read once the replica that described it has been replaced, while core stays on another', async () => {
    const ns = await world.namespace();
    ns.connector = await world.replica();
    const { poolLocator } = await described(ns);
    await ns.connector.restart();
    await expectRead(ns, poolLocator);
  });

  test('is read if its creation on chain was announced', async () => {
    const ns = await world.namespace();
    const { poolLocator } = await ns.transact('/createpool', {
      type: 'fungible',
      data: withTx('token_pool'),
    });
    await ns.core.close();
    await ns.submit('/mint', { poolLocator, to: BOB, amount: '7' });
    ns.core = await ns.connector.join(ns.name);
    await expectRead(ns, poolLocator);
  });

  test('does not keep its startId from a new pool, though it is read', async () => {
    const ns = await world.namespace(await world.replica());
    const { owner, poolLocator } = await described(ns);
    await ns.connector.restart();
    ns.core = await ns.connector.join(ns.name);
    await expectRead(ns, poolLocator);

    const config = owner.config(1, { decimals: '2' });
    const reply = await ns.post('/createpool', {
      type: 'fungible',
      config,
      data: withTx('token_pool'),
    });
    expect(reply).toMatchObject({ status: 200 });
    const ref = ns.ref(reply.body.poolLocator);
    await ns.connector.api.ok('POST', '/activatepool', ref);
    const mint = await ns.core.event('token-mint', ({ poolData }) => poolData === ref.poolData);
    expect(mint).toMatchObject({ ...ref, amount: '7' });
  });
});

describe.concurrent('a write in a pool that has no record', () => {
  async function mintInLostPool(data?: string) {
    const ns = await world.namespace();
    const address = await world.chain.deploy(fixture('Game'));
    const poolLocator = `address=${address}&type=fungible&startId=1&endId=1`;
    await ns.core.receipt(await ns.submit('/mint', { poolLocator, to: BOB, amount: '9', data }));
    const logged = (text: string): Promise<Json> =>
      until(`a warning of ${text}`, () =>
        ns.connector
          .logs()
          .find((line) => line.poolLocator === poolLocator && line.msg.includes(text)),
      );
    return { ns, poolLocator, logged };
  }

  test("registers it if it has core's tx", async () => {
    const data = withTx('token_transfer');
    const { ns, poolLocator, logged } = await mintInLostPool(data);
    expect(await ns.mintOf(9)).toMatchObject({ poolLocator, poolData: ns.name, data });
    expect(await logged('registered a pool')).toMatchObject({ level: 'warn' });
    expect(await standingsIn(ns)).toEqual(['assumed']);
  });

  test('is only warned of without one', async () => {
    const { ns, logged } = await mintInLostPool('a memo');
    expect(await logged('is not registered')).toMatchObject({ level: 'warn' });
    expect([await standingsIn(ns), ns.core.events]).toEqual([[], []]);
  });
});
