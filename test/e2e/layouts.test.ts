import { describe, expect, test } from 'vitest';
import { EVENTS, POOL_LABELS } from '../../src/erc1155/contract-abi.js';
import { BOB, CAROL, DAVE } from '../support/chain.js';
import type { Connector } from '../support/connector.js';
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
  return streams.map(({ name }) => name.replace(`token/${ns.name}`, 'registry'));
}

describe('the contract layout', () => {
  test('reads a contract once for all its pools, in chain order across kinds', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    const pools = [
      await ns.poolOver(owner.address, 1),
      await ns.publishedPool(owner.address, 1, 2),
    ];
    await world.historiesEnded(ns);
    expect(await running(ns)).toEqual([`registry|live|${owner.address}`]);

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

  test('reads the whole history of a pool whose first activation stopped before its backfills', async () => {
    const [ns, owner] = [await world.namespace(), await Outsider.deploy(world.chain)];
    await owner.mint(7);
    await world.chain.mine(300);
    const known = await ns.poolOver(owner.address, 2);
    await world.historiesEnded(ns);
    const poolLocator = known.replace('startId=2&endId=2', 'startId=1&endId=1');
    const registry = (await world.streamsOf(ns)).find(({ name }) => name === `token/${ns.name}`);
    const listeners = await world.upstream.ok('GET', `/eventstreams/${registry.id}/listeners`);
    for (const { name, fromBlock } of listeners) {
      const label = POOL_LABELS.slice(0, -1).find((one) => name.includes(`:${one}:`));
      if (!label) continue;
      const [address, event] = [owner.address, EVENTS[label]];
      const twin = { name: name.replace(known, poolLocator), address, event, fromBlock };
      await world.upstream.ok('POST', '/subscriptions', { ...twin, stream: registry.id });
    }

    await ns.connector.api.ok('POST', '/activatepool', ns.ref(poolLocator));
    expect(await ns.core.event('token-mint')).toMatchObject({ poolLocator, amount: '7' });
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

test('a namespace keeps its layout until EVENT_LAYOUT changes it, in either direction', async () => {
  const owner = await Outsider.deploy(world.chain);
  const ns = await world.namespace(await world.replica({ EVENT_LAYOUT: 'pool' }));
  await ns.poolOver(owner.address, 1);
  const minted = new Set<string>();

  async function restartWith(EVENT_LAYOUT: string | undefined, streams: string[]) {
    await ns.connector.stop();
    await owner.mint(minted.size + 1);
    ns.connector = await world.replica({ EVENT_LAYOUT });
    ns.core = await ns.connector.join(ns.name);
    await until('the layout', async () => String(await running(ns)) === String(streams));
    await owner.mint(minted.size + 2);
    for (const amount of [minted.size + 1, minted.size + 2].map(String)) {
      minted.add((await ns.core.event('token-mint', (mint) => mint.amount === amount)).id);
    }
    return ns.connector.logs().filter(({ msg }) => msg.includes('has the pool layout')).length;
  }

  expect(await restartWith(undefined, ['registry'])).toBe(1);
  expect(await restartWith('contract', [`registry|live|${owner.address}`])).toBe(0);
  expect(await restartWith(undefined, [`registry|live|${owner.address}`])).toBe(0);
  expect(await restartWith('pool', ['registry'])).toBe(0);
  expect(await ns.pools()).toMatchObject([{ layout: 'pool' }]);
  expect(minted.size).toBe(8);
});

describe.each(['contract', 'pool'])('a replay in the %s layout', (EVENT_LAYOUT) => {
  test('is taken by any replica while a batch waits, and gives the same transfers and the current approvals', async () => {
    const owner = await Outsider.deploy(world.chain);
    const ns = await world.namespace(await world.replica({ EVENT_LAYOUT }));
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

test('replicas that want different layouts say so, and one that an operator has changed does not', async () => {
  const conflictsOf = (replica: Connector) =>
    replica.logs().filter(({ msg }) => msg.startsWith('another replica has given'));
  const [first, second] = await Promise.all([
    world.replica({ EVENT_LAYOUT: 'contract' }),
    world.replica({ EVENT_LAYOUT: 'pool' }),
  ]);
  const ns = await world.namespace(first);
  await ns.poolOver((await Outsider.deploy(world.chain)).address, 1);
  async function moveCoreTo(replica: Connector) {
    ns.core.socket.terminate();
    ns.core = await replica.join(ns.name);
    const isItsOwn = async () => (await ns.pools())[0].layout === replica.env.EVENT_LAYOUT;
    await until('the layout to change', isItsOwn);
  }
  await moveCoreTo(second);
  expect(conflictsOf(second)).toMatchObject([{ wanted: 'pool', found: 'contract' }]);
  await moveCoreTo(first);
  expect(conflictsOf(first)).toMatchObject([{ wanted: 'contract', found: 'pool' }]);
  const successor = await world.replica({ EVENT_LAYOUT: 'pool' });
  await moveCoreTo(successor);
  expect(conflictsOf(successor)).toEqual([]);
});
