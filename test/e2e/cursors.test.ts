import { describe, expect, test } from 'vitest';
import { BOB, CAROL, DAVE } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { useWorld, type Space } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

const idsOf = ({ core }: Space): string[] => core.events.map(({ data }) => data.id);
const named = ({ core }: Space, name: string): Json[] =>
  core.events.filter(({ event }) => event === name).map(({ data }) => data);

async function running(ns: Space) {
  const streams = (await world.streamsOf(ns)).filter(({ suspended }) => !suspended);
  return streams.map(({ name }) => name.split('|').slice(1, 3).join('|'));
}

describe.concurrent('a namespace on evmconnect', () => {
  test('reads a contract once for all its pools, in chain order across kinds', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    const pools = [
      await ns.poolOver(owner.address, 1),
      await ns.publishedPool(owner.address, 1, 2),
    ];
    await world.historiesEnded(ns);
    expect(await running(ns)).toEqual([`follow|${owner.address}`]);

    await owner.mixed(10);
    await until('the last burns', () => named(ns, 'token-burn').length === 4);
    const ofPools = pools.map((locator) =>
      ns.core.events.filter(({ data }) => data.poolLocator === locator).map(({ data }) => data.id),
    );
    expect(ofPools.map((ids) => ids.length)).toEqual([12, 16]);
    for (const ids of ofPools) expect(ids).toEqual([...new Set(ids)].sort());
  });

  test('merges a long history into chain order, and reads none of it for a known pool', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    await owner.sendEverythingBackAndForth(3);
    await world.chain.mine(600);
    const poolLocator = await ns.poolOver(owner.address, 1);
    await world.historiesEnded(ns);
    expect(idsOf(ns)).toHaveLength(7);
    expect(idsOf(ns)).toEqual(idsOf(ns).sort());

    await (await world.replica()).api.ok('POST', '/activatepool', ns.ref(poolLocator));
    expect(await ns.pools()).toMatchObject([{ layout: 'contract', histories: [] }]);
  });

  test("gives a pool that another replica activated its old approvals before the contract's new ones", async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    await ns.poolOver(owner.address, 1);
    await owner.approve(BOB, true);
    await ns.core.event('token-approval');

    ns.connector = await world.replica();
    const late = await ns.poolOver(owner.address, 2);
    await owner.approve(BOB, false);
    await world.historiesEnded(ns);
    await owner.approve(CAROL, true);
    await ns.core.event(
      'token-approval',
      (one) => one.poolLocator === late && one.operator === CAROL,
    );
    const approvals = named(ns, 'token-approval').filter(({ poolLocator }) => poolLocator === late);
    expect(approvals.map(({ approved }) => approved)).toEqual([true, false, true]);
  });

  test('has a few streams for many new pools, and none once they are deleted', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    // On a long chain 11 streams read, while the 10 of the reads before may still be emptying.
    const ids = Array.from({ length: 40 }, (_, position) => position + 1);
    await owner.mintBatch(ids);
    const pools: string[] = [];
    for (const id of ids) {
      pools.push(await ns.poolOver(owner.address, id));
      expect((await running(ns)).length).toBeLessThan(ids.length);
    }
    await world.historiesEnded(ns);
    expect(new Set(idsOf(ns)).size).toBe(ids.length);

    for (const pool of pools) await ns.connector.api.ok('POST', '/deactivatepool', ns.ref(pool));
    await until('the live stream to go', async () => (await running(ns)).length === 0);
  });

  test('has at most 200 more listeners for 100 more pools', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    async function listenerCount() {
      await world.historiesEnded(ns);
      const lists = (await world.streamsOf(ns)).map(({ id }) =>
        world.upstream.ok('GET', `/eventstreams/${id}/listeners`),
      );
      return (await Promise.all(lists)).flat().length;
    }
    await ns.poolOver(owner.address, 1);
    const before = await listenerCount();
    for (let id = 2; id <= 101; id++) await ns.poolOver(owner.address, id);
    expect((await listenerCount()) - before).toBeLessThanOrEqual(200);
    expect(await ns.pools()).toHaveLength(101);
  });

  test('loses nothing when someone deletes a live stream', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    await ns.poolOver(owner.address, 1);
    await world.historiesEnded(ns);
    await ns.core.close();
    const live = (await world.streamsOf(ns)).find(({ suspended }) => !suspended);
    await world.upstream.ok('DELETE', `/eventstreams/${live.id}`);
    await owner.mint(7);
    await world.chain.mine(300);
    expect(await (await world.connector.join(ns.name)).event('token-mint')).toMatchObject({
      amount: '7',
    });
  });
});

describe.concurrent('a replay', () => {
  test('is taken by any replica while a batch waits, and gives the same transfers and the current approvals', async () => {
    const owner = await Outsider.deploy(world.chain);
    const ns = await world.namespace(await world.replica());
    const poolLocator = await ns.poolOver(owner.address, 1);
    await owner.mint(1);
    await owner.mint(2);
    await owner.approve(BOB, true);
    await owner.approve(BOB, false);
    await owner.approve(CAROL, true);
    const second = await ns.core.event('token-mint', ({ amount }) => amount === '2');
    await ns.core.event('token-approval', ({ operator }) => operator === CAROL);
    await world.historiesEnded(ns);
    ns.core.holding = true;
    await owner.approve(DAVE, true);
    await ns.core.event('token-approval', ({ operator }) => operator === DAVE);

    const replay = { ...ns.ref(poolLocator), fromBlock: second.blockchain.info.blockNumber };
    expect((await world.connector.api.post('/replaypool', replay)).status).toBe(204);
    const held = ns.core.batches.at(-1);
    ns.core.frames.length = 0;
    ns.core.holding = false;
    ns.core.ack(held);
    await world.historiesEnded(ns);
    expect(named(ns, 'token-mint')).toEqual([second]);
    expect(named(ns, 'token-approval').slice(0, 2)).toMatchObject([
      { operator: BOB, approved: false },
      { operator: CAROL, approved: true },
    ]);
  });
});

test('a replay of an unknown pool is a 404, and one from past the head a 400', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.poolOver(world.chain.sample, 1);
  expect((await ns.post('/replaypool', { ...ns.ref('F99'), fromBlock: '0' })).status).toBe(404);
  const { body } = await ns.post('/replaypool', { ...ns.ref(poolLocator), fromBlock: '99999' });
  expect(body.message).toMatch(/^fromBlock must be at most \d+, not 99999: the chain ends there$/);
});
