import { describe, expect, test } from 'vitest';
import { POOL_LABELS } from '../../src/erc1155/contract-abi.js';
import { BOB } from '../support/chain.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { EarlierConnector, readUpTo } from './earlier-connector.js';
import { useWorld } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

async function setUp(options?: { suspended: boolean }) {
  const owner = await Outsider.deploy(world.chain);
  const earlier = await EarlierConnector.create(world, owner.address, options);
  const join = () => world.namespace(world.connector, earlier.name);
  return { owner, earlier, join };
}

async function expectOneRecord(earlier: EarlierConnector) {
  const { name, poolLocator: locator, poolData } = earlier;
  await until('one record and no listeners', async () => {
    const [listeners, records] = [
      await world.listenersOf(earlier),
      await world.poolRecordsOf(earlier),
    ];
    return listeners.length === 0 && records.length === 1;
  });
  expect(await world.poolRecordsOf(earlier)).toMatchObject([
    { standing: 'activated', owner: { pool: { locator }, poolData } },
  ]);
  expect(await world.streamsOf(earlier)).toContainEqual(
    expect.objectContaining({ name: `token/${name}`, suspended: true }),
  );
}

describe.concurrent('five listeners become one record', () => {
  test('from the batch that waits on a running stream, without what was acked before', async () => {
    const { owner, earlier, join } = await setUp();
    await earlier.addListeners();
    // One that may still be catching up is read from its start.
    const caughtUpAt = Date.now() + 2000;
    await owner.mint(1);
    await readUpTo(world, `token/${earlier.name}`, 1);
    await until('a block from when the listeners have caught up', async () => {
      await world.chain.mine(1);
      const block = await world.chain.anvil.provider.getBlock('latest');
      return Math.min(Number(block?.timestamp) * 1000, Date.now()) > caughtUpAt;
    });
    await owner.mint(2);
    await owner.approve(BOB, true);
    await owner.approve(BOB, false);

    const ns = await join();
    await owner.mint(3);
    await expectOneRecord(earlier);
    await owner.mint(4);
    await ns.mintOf(4);
    await world.historiesEnded(ns);
    expect(ns.amountsMinted()).toEqual([2, 3, 4]);
    expect(ns.approvalsOf(BOB)).toEqual([true, false]);
    for (const { data } of ns.core.events) expect(data.poolData).toBe(earlier.poolData);
  });

  test('on a stream that runs and has nothing to send', async () => {
    const { owner, earlier, join } = await setUp();
    await earlier.addListeners();
    const ns = await join();
    await expectOneRecord(earlier);
    await owner.mint(1);
    await ns.mintOf(1);
  });

  test('but not from a later start than its record has, as with the latest block', async () => {
    const { owner, earlier } = await setUp({ suspended: true });
    const ns = await world.namespace(await world.replica(), earlier.name);
    const poolLocator = earlier.poolLocator.replace(/\d+$/, 'latest');
    await ns.connector.api.ok('POST', '/activatepool', {
      ...ns.ref(poolLocator),
      poolData: earlier.poolData,
    });
    await world.historiesEnded(ns);
    await ns.connector.stop();
    const minedIn = await owner.mint(1);
    await world.chain.mine(300);
    await earlier.addListeners(POOL_LABELS, poolLocator, 'latest');

    ns.core = await (await ns.connector.start()).join(ns.name);
    await ns.connector.logged('took over from an earlier connector');
    await owner.mint(2);
    await ns.mintOf(2);
    await world.historiesEnded(ns);
    expect(ns.amountsMinted().sort()).toEqual([1, 2]);
    expect(await world.poolRecordsOf(ns)).toMatchObject([
      { floor: { transfers: expect.toSatisfy((block: number) => block <= minedIn) } },
    ]);
  });

  test('from where they start on a suspended stream', async () => {
    const owner = await Outsider.deploy(world.chain);
    await owner.mint(1);
    await world.chain.mine(1);
    const earlier = await EarlierConnector.create(world, owner.address, { suspended: true });
    await earlier.addListeners();
    await owner.mint(2);
    await world.chain.mine(300);

    const ns = await world.namespace(world.connector, earlier.name);
    await expectOneRecord(earlier);
    await ns.mintOf(2);
    await world.historiesEnded(ns);
    expect(ns.amountsMinted()).toEqual([2]);
  });

  test('though the connector is killed as soon as it has written that', async () => {
    const { owner, earlier, join } = await setUp();
    await earlier.addListeners();
    await owner.mint(1);
    const first = await world.replica();
    await first.join(earlier.name, {}, { hold: true });
    await until('the record', async () => (await world.poolRecordsOf(earlier)).length, 30_000, 5);
    await first.stop();
    await owner.mint(2);

    const ns = await join();
    await expectOneRecord(earlier);
    for (const amount of [1, 2]) await ns.mintOf(amount);
  });

  test.for([5, 2])('again, if an interruption has left %i of them beside it', async (count) => {
    const { owner, earlier, join } = await setUp({ suspended: true });
    await earlier.addListeners();
    await owner.mint(1);
    const first = await world.replica();
    await first.join(earlier.name, {}, { hold: true });
    await expectOneRecord(earlier);
    await first.stop();
    await earlier.addListeners(POOL_LABELS.slice(-count));
    await owner.mint(2);

    const ns = await join();
    await expectOneRecord(earlier);
    for (const amount of [1, 2]) await ns.mintOf(amount);
  });

  test('and so do the few of an activation that was interrupted, with its whole history', async () => {
    const { owner, earlier, join } = await setUp();
    await owner.mint(7);
    await world.chain.mine(300);
    await earlier.addListeners(POOL_LABELS.filter((label) => label !== 'TransferSingle'));

    const ns = await join();
    expect(await ns.mintOf(7)).toMatchObject({ poolLocator: earlier.poolLocator });
    await expectOneRecord(earlier);
  });
});
