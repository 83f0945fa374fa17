import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { POOL_LABELS } from '../../src/erc1155/contract-abi.js';
import { BOB } from '../support/chain.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { readUpTo } from './earlier-connector.js';
import { handBack } from './hand-back.js';
import { useWorld } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

/** Under a topic of its own, since the command takes all namespaces of one. */
async function setUp() {
  const ETHCONNECT_TOPIC = randomUUID();
  const ns = await world.namespace(await world.replica({ ETHCONNECT_TOPIC }));
  const owner = await Outsider.deploy(world.chain);
  const poolLocator = await ns.poolOver(owner.address, 1);
  await owner.mint(1);
  await ns.mintOf(1);
  await world.historiesEnded(ns);
  const run = () => handBack(ns.connector.env);
  return { ns, owner, poolLocator, topic: `${ETHCONNECT_TOPIC}/${ns.name}`, run };
}

describe.concurrent('hand-back', () => {
  test('has a help text, which needs no settings', async () => {
    expect(await handBack({}, '--help')).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^Usage: fftokens-erc1155 hand-back\n/),
      stderr: '',
    });
  });

  test('refuses a flag that it does not know', async () => {
    expect(await handBack(world.settings, '--force')).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/^Cannot hand back:\n {2}- Unknown option '--force'/),
    });
  });

  test('says so if the topic has no namespace', async () => {
    expect(await handBack({ ...world.settings, ETHCONNECT_TOPIC: 'tokn' })).toEqual({
      code: 2,
      stdout: '',
      stderr: 'Cannot hand back:\n  - no namespace has the topic "tokn": check ETHCONNECT_TOPIC\n',
    });
  });

  test('writes five listeners that miss nothing, does so once, and is undone by a take-over', async () => {
    const { ns, owner, poolLocator, topic, run } = await setUp();
    const deleted = await ns.poolOver(owner.address, 2);
    await ns.connector.api.ok('POST', '/deactivatepool', ns.ref(deleted));
    await ns.connector.stop();
    await owner.mint(2);
    await world.chain.mine(300);

    expect(await run()).toEqual({
      code: 0,
      stdout: `${ns.name}: handed back, with 1 pool\n`,
      stderr: '',
    });
    const listeners = await world.listenersOf(ns);
    const poolData = encodeURIComponent(ns.ref(poolLocator).poolData);
    expect(listeners.map(({ name }) => name).sort()).toEqual(
      POOL_LABELS.map((label) => `fft:${owner.address}:${poolLocator}:${label}:${poolData}`).sort(),
    );
    expect(await world.poolRecordsOf(ns)).toEqual([]);
    const running = (await world.streamsOf(ns)).filter(({ suspended }) => !suspended);
    expect(running).toMatchObject([{ name: topic }]);

    expect(await run()).toEqual({
      code: 0,
      stdout: `${ns.name}: nothing to hand back\n`,
      stderr: '',
    });
    expect((await world.listenersOf(ns)).map(({ id }) => id)).toEqual(
      listeners.map(({ id }) => id),
    );
    await readUpTo(world, topic, 2);

    await owner.mint(3);
    await owner.approve(BOB, true);
    await owner.approve(BOB, false);
    ns.core = await (await ns.connector.start()).join(ns.name);
    await ns.connector.logged('took over from an earlier connector');
    await owner.mint(4);
    for (const amount of [3, 4]) await ns.mintOf(amount);
    await world.historiesEnded(ns);
    expect(ns.approvalsOf(BOB)).toEqual([true, false]);
    expect(await world.listenersOf(ns)).toEqual([]);
    expect(await ns.pools()).toMatchObject([{ poolLocator, layout: 'contract' }]);
  });

  test('leaves a namespace alone that formats 2 and 3 read by contract', async () => {
    const { ns, topic, run } = await setUp();
    await ns.connector.stop();
    await world.upstream.ok('POST', '/eventstreams', {
      name: `${topic}|contract`,
      type: 'websocket',
      suspended: true,
    });
    expect(await run()).toMatchObject({ code: 0, stdout: `${ns.name}: nothing to hand back\n` });
    expect(await world.listenersOf(ns)).toEqual([]);
    expect(await world.poolRecordsOf(ns)).toHaveLength(1);
  });

  test('does no harm while a replica reads', async () => {
    const { ns, owner, poolLocator, run } = await setUp();
    let [amount, hasEnded] = [1, false];
    const outcome = run().finally(() => (hasEnded = true));
    await until('the command', async () => (await owner.mint(++amount)) && hasEnded, 90_000);
    expect(await outcome).toMatchObject({ code: 0, stderr: '' });

    await until(
      'the replica to have taken over again',
      async () => {
        const running = (await world.streamsOf(ns)).filter(({ suspended }) => !suspended);
        const isFollowed = running.length === 1 && running[0].name.includes('|follow|');
        return isFollowed && (await world.listenersOf(ns)).length === 0;
      },
      90_000,
    );
    await owner.mint(++amount);
    for (let one = 1; one <= amount; one++) await ns.mintOf(one);
    expect(await ns.pools()).toMatchObject([{ poolLocator, layout: 'contract', stalled: false }]);
  });
});
