import { expect, test } from 'vitest';
import { ALICE } from '../support/chain.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/wait.js';
import { afterTest } from './after-test.js';
import { useWorld, type Space } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

/** Mints, and leaves core holding the batch unacked. */
async function heldMint(ns: Space, poolLocator: string) {
  await ns.core.event('token-pool', ({ poolData }) => poolData === ns.ref(poolLocator).poolData);
  await world.historiesEnded(ns);
  ns.core.holding = true;
  return ns.transact('/mint', { poolLocator, to: ALICE, amount: '1' });
}

async function behindProxy() {
  const proxy = await TcpProxy.to(world.upstream.url);
  afterTest(() => proxy.close());
  const ns = await world.namespace(await world.replica({ ETHCONNECT_URL: proxy.url }));
  return { proxy, ns, poolLocator: await ns.createPool('fungible') };
}

test.concurrent.for(['SIGKILL', 'SIGTERM'] as const)(
  'after %s, another replica delivers the unacked batch',
  async (signal) => {
    const ns = await world.namespace(await world.replica());
    const mint = await heldMint(ns, await ns.createPool('fungible'));
    await ns.connector.stop(signal);
    expect(await (await world.connector.join(ns.name)).event('token-mint')).toEqual(mint);
  },
);

test.concurrent('a replica that core has left takes no more batches', async () => {
  const ns = await world.namespace(await world.replica());
  const poolLocator = await ns.createPool('fungible');
  const mint = await heldMint(ns, poolLocator);
  await ns.core.close();
  ns.core = await world.connector.join(ns.name);
  expect(await ns.core.event('token-mint')).toEqual(mint);
  for (const amount of ['2', '3', '4'])
    await ns.transact('/mint', { poolLocator, to: ALICE, amount });
  expect(ns.core.events.map(({ data }) => data.amount)).toEqual(['1', '2', '3', '4']);
});

test.concurrent('a batch goes to another client when its own leaves', async () => {
  const ns = await world.namespace();
  const mint = await heldMint(ns, await ns.createPool('fungible'));
  const other = await world.connector.join(ns.name);
  await other.roundTrip();
  expect(other.batches).toEqual([]);
  ns.core.socket.terminate();
  expect(await other.event('token-mint')).toEqual(mint);
});

test.concurrent('a client that answers no pings is passed over, but not cut off', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.createPool('fungible');
  await world.historiesEnded(ns);
  await ns.core.close();
  const busy = await world.connector.join(ns.name, {}, { hold: true, autoPong: false });
  await ns.submit('/mint', { poolLocator, to: ALICE, amount: '1' });
  const mint = await busy.event('token-mint');

  expect(await (await world.connector.join(ns.name)).event('token-mint')).toEqual(mint);
  await busy.roundTrip();
  expect(busy.closeCode).toBeUndefined();
});

test.concurrent('a batch held across a cut of the upstream socket reaches core once', async () => {
  const { proxy, ns, poolLocator } = await behindProxy();
  await heldMint(ns, poolLocator);
  proxy.cut();
  ns.core.holding = false;
  ns.core.ack(ns.core.batches.at(-1));
  await ns.transact('/mint', { poolLocator, to: ALICE, amount: '2' });
  const mints = ns.core.events.filter(({ event }) => event === 'token-mint');
  expect(mints.map(({ data }) => data.amount)).toEqual(['1', '2']);
});

test.concurrent('events and receipts go on past a half-open upstream socket', async () => {
  const { proxy, ns, poolLocator } = await behindProxy();
  await ns.transact('/mint', { poolLocator, to: ALICE, amount: '1' });
  proxy.freeze();
  // Requests go by the other replica. The frozen socket stays a listener, and takes its turns.
  ns.connector = world.connector;
  for (const amount of ['2', '3', '4']) {
    expect(await ns.transact('/mint', { poolLocator, to: ALICE, amount })).toMatchObject({
      amount,
    });
  }
});

test.concurrent(
  'receipts missed while core was away come at its next start, to its namespace alone',
  async () => {
    const [ns, neighbour] = [await world.namespace(), await world.namespace()];
    const poolLocator = await ns.createPool('fungible');
    await ns.core.close();
    const succeeding = await ns.submit('/mint', { poolLocator, to: ALICE, amount: '1' });
    const failing = await ns.submit('/burn', {
      poolLocator,
      from: ALICE,
      amount: '9',
      config: { gas: '99999' },
    });
    const isDone = async (id: string) =>
      (await ns.connector.api.get(`/receipt/${id}`)).body.headers.type !== 'TransactionUpdate';
    await until('both to be mined', async () => (await isDone(succeeding)) && isDone(failing));

    const core = await (await world.replica()).join(ns.name);
    expect(await core.receipt(succeeding)).toMatchObject({
      headers: { type: 'TransactionSuccess' },
    });
    expect(await core.receipt(failing)).toMatchObject({
      headers: { type: 'TransactionFailure' },
      errorMessage: expect.stringContaining('ERC1155InsufficientBalance'),
    });
    await neighbour.core.roundTrip();
    expect(neighbour.core.receipts).toEqual([]);
  },
);
