// Core does not always delete a pool under the locator and the poolData that it activated it with.
import { describe, expect, test } from 'vitest';
import { LAYOUTS } from '../../src/config/variables.js';
import { BOB, fixture } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { useWorld } from './on-chain.js';

describe.for(LAYOUTS)('in the %s layout', (EVENT_LAYOUT) => {
  const world = useWorld({ EVENT_LAYOUT });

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
    async function listeners() {
      const all = await world.upstream.ok('GET', '/subscriptions');
      return all.filter(({ name }: Json) => name.startsWith(`fft:${address}:address=`));
    }
    return { ns, older, current, post, listeners };
  }

  test('a pool whose locator is replaced keeps its five listeners, and then has none', async () => {
    const { ns, older, current, post, listeners } = await setUp();
    expect(older).toContain('&id=F1&');
    for (const locator of [older, current, older]) await post('/activatepool', locator, 'a');
    expect(await listeners()).toHaveLength(5);
    const mint = await ns.transact('/mint', { poolLocator: current, to: BOB, amount: '1' });
    expect(mint.poolData).toBe(`${ns.name}|a`);

    expect((await post('/deactivatepool', current, 'a')).status).toBe(204);
    expect(await listeners()).toEqual([]);
  });

  test('without an id, core goes by the locator, so each locator has listeners', async () => {
    const { older, current, post, listeners } = await setUp();
    for (const locator of [older, current]) await post('/activatepool', locator);
    expect(await listeners()).toHaveLength(10);
  });

  test('a deletion under the bare namespace finds the pool, unless there are two', async () => {
    const { ns, older, current, post, listeners } = await setUp();
    await post('/activatepool', older, 'a');
    await post('/activatepool', current, 'b');
    expect((await post('/deactivatepool', current)).body).toMatchObject({
      statusCode: 404,
      message: `several pools have this poolLocator; poolData must be one of ${ns.name}|a, ${ns.name}|b`,
    });
    expect((await post('/deactivatepool', current, 'c')).status).toBe(404);
    expect(await listeners()).toHaveLength(10);

    await post('/deactivatepool', current, 'b');
    expect((await post('/deactivatepool', current)).status).toBe(204);
    expect(await listeners()).toEqual([]);
  });
});
