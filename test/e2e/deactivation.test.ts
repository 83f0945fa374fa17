// Core does not always delete a pool under the locator and the poolData that it activated it with.
import { describe, expect, test } from 'vitest';
import { BOB, fixture } from '../support/chain.js';
import { until } from '../support/wait.js';
import { useWorld } from './on-chain.js';

const world = useWorld();

describe('on evmconnect', () => {
  /** A pool that has a locator of each generation. */
  async function setUp() {
    const ns = await world.namespace();
    const address = await world.chain.deploy(fixture('FirstSample'));
    const created = await ns.transact('/createpool', { type: 'fungible', config: { address } });
    const [older, current]: [string, string] = [created.alternateLocators[0], created.poolLocator];
    const post = async (route: string, poolLocator: string, poolId?: string) => {
      const poolData = poolId ? `${ns.name}|${poolId}` : ns.name;
      return ns.post(route, { poolLocator, poolData });
    };
    const activated = async () =>
      (await world.poolRecordsOf(ns)).filter(({ standing }) => standing === 'activated');
    const noneIsLeft = () =>
      until('no record', async () => (await world.poolRecordsOf(ns)).length === 0);
    return { ns, older, current, post, activated, noneIsLeft };
  }

  test('a pool whose locator is replaced keeps its one record, and then has none', async () => {
    const { ns, older, current, post, activated, noneIsLeft } = await setUp();
    expect(older).toContain('&id=F1&');
    for (const locator of [older, current, older]) await post('/activatepool', locator, 'a');
    expect(await activated()).toHaveLength(1);
    const mint = await ns.transact('/mint', { poolLocator: current, to: BOB, amount: '1' });
    expect(mint.poolData).toBe(`${ns.name}|a`);

    expect((await post('/deactivatepool', current, 'a')).status).toBe(204);
    expect(await activated()).toEqual([]);
    await noneIsLeft();
  });

  test('without an id, core goes by the locator, so each locator has a record', async () => {
    const { older, current, post, activated } = await setUp();
    for (const locator of [older, current]) await post('/activatepool', locator);
    expect(await activated()).toHaveLength(2);
  });

  test('a deletion under the bare namespace finds the pool, unless there are two', async () => {
    const { ns, older, current, post, activated, noneIsLeft } = await setUp();
    await post('/activatepool', older, 'a');
    await post('/activatepool', current, 'b');
    expect((await post('/deactivatepool', current)).body).toMatchObject({
      statusCode: 404,
      message: `several pools have this poolLocator; poolData must be one of ${ns.name}|a, ${ns.name}|b`,
    });
    expect((await post('/deactivatepool', current, 'c')).status).toBe(404);
    expect(await activated()).toHaveLength(2);

    await post('/deactivatepool', current, 'b');
    expect((await post('/deactivatepool', current)).status).toBe(204);
    expect(await activated()).toEqual([]);
    await noneIsLeft();
  });
});
