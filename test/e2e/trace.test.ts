import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import type { Connector } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { until } from '../support/wait.js';
import { useWorld } from './on-chain.js';

const world = useWorld({ FEED_QUIET_SECONDS: '1' });

const traceOn = ({ api }: Connector, id: string): Promise<Json> => api.ok('GET', `/trace/${id}`);
const statesIn = ({ transfers }: Json) =>
  transfers.map(({ pools }: Json) => pools.map(({ state }: Json) => state).join());
const reaches = (connector: Connector, id: string, ...states: string[]) =>
  until(`the trace to say ${states}`, async () => {
    const trace = await traceOn(connector, id);
    return String(statesIn(trace)) === String(states) && trace;
  });

async function hashIn(block: number): Promise<string> {
  return String((await world.chain.anvil.provider.getBlock(block))?.transactions[0]);
}

function onNode(confirmations = 0) {
  return { RPC_URL: world.chain.anvil.url, RPC_CONFIRMATIONS: String(confirmations) };
}

describe.for(['node', 'streams'])('with the %s', (reader) => {
  const start = async () =>
    world.namespace(reader === 'node' ? await world.replica(onNode()) : world.connector);

  test("a mint is followed to core's ack, by each of its ids", async () => {
    const ns = await start();
    const poolLocator = await ns.createPool('fungible');
    const mint = { poolLocator, to: BOB, amount: '5' };
    await ns.transact('/mint', mint);
    await world.historiesEnded(ns);
    ns.core.holding = true;
    const before = ns.core.framesOf('batch').length;
    const id = await ns.submit('/mint', mint);
    const batch = await ns.core.batch(before);
    const behind = await ns.submit('/mint', mint);
    expect((await reaches(ns.connector, id, 'unacked')).transfers[0].pools[0].summary).toMatch(
      /^It is in the batch .* for core's ack/,
    );
    expect((await reaches(ns.connector, behind, 'unacked')).transfers[0].pools[0].summary).toMatch(
      /behind a batch/,
    );

    ns.core.ack(batch);
    const trace = await reaches(ns.connector, id, 'acked');
    const [{ data: event }] = batch.data.events;
    const { transactionHash, blockNumber } = event.blockchain.info;
    expect(trace).toMatchObject({
      state: 'mined',
      operation: id,
      transactionHash,
      block: Number(blockNumber),
      transfers: [{ eventId: event.id, to: BOB, amount: '5', pools: [ns.ref(poolLocator)] }],
    });
    for (const other of [id.split(':')[1], transactionHash, `${ns.name}:${transactionHash}`])
      expect(await traceOn(ns.connector, other)).toEqual({ ...trace, id: other });
    expect(trace.transfers[0].pools[0]).not.toHaveProperty('next');
  });

  test("a stranger's transfers are before a pool's start, in two pools, or in none", async () => {
    const ns = await start();
    const owner = await Outsider.deploy(world.chain);
    const block = await owner.mintBatch([1, 2, 3]);
    await world.chain.mine(1);
    await ns.poolOver(owner.address, 1, 1, { blockNumber: String(block + 1) });
    await ns.poolOver(owner.address, 2);
    await ns.publishedPool(owner.address, 2, 2, '1');
    const id = `${ns.name}:${await hashIn(block)}`;
    const { transfers } = await reaches(ns.connector, id, 'before-start', 'acked,acked', '');
    expect(transfers[0].pools[0].next).toContain(`replay the pool from block ${block}`);
    expect(transfers[2]).toMatchObject({
      tokenId: '3',
      summary: expect.stringMatching(/^No active pool/),
      next: expect.stringContaining(`config.blockNumber of ${block} or less`),
    });
  });
});

test('any replica tells that a transfer waits for confirmations, and that it has been passed', async () => {
  const ns = await world.namespace(await world.replica(onNode(3)));
  const other = await world.replica(onNode(3));
  const owner = await Outsider.deploy(world.chain);
  await ns.poolOver(owner.address, 1);
  await world.historiesEnded(ns);
  const hash = await hashIn(await owner.mint());
  expect(statesIn(await traceOn(other, `${ns.name}:${hash}`))).toEqual(['confirming']);
  await world.chain.mine(3);
  await reaches(other, `${ns.name}:${hash}`, 'passed');

  ns.core.socket.terminate();
  const later = await hashIn(await owner.mint());
  await world.chain.mine(3);
  const { transfers } = await reaches(other, `${ns.name}:${later}`, 'unknown');
  expect(transfers[0].pools[0].summary).toMatch(/^Core is not connected/);
});

test('a protocolId that no process remembers is found on the node, and a copied tx names no transaction', async () => {
  const ns = await world.namespace();
  const owner = await Outsider.deploy(world.chain);
  await ns.poolOver(owner.address, 1);
  const tx = randomUUID();
  const data = `0x${Buffer.from(JSON.stringify({ tx })).toString('hex')}`;
  for (const amount of [1, 2]) await owner.send('mint', [BOB, 1, amount, data]);
  const { id, blockchain } = await ns.mintOf(2);
  await reaches(ns.connector, blockchain.info.transactionHash, 'acked');
  expect(await traceOn(ns.connector, tx)).toMatchObject({ state: 'unknown' });

  const [withNode, without] = [await world.replica(onNode()), await world.replica()];
  expect(await traceOn(withNode, encodeURIComponent(id))).toMatchObject({
    transfers: [{ eventId: id }],
  });
  expect((await traceOn(without, encodeURIComponent(id))).next).toContain(
    `GET /blockchainevents?protocolid=${id}`,
  );
});

test('a failure has its reason, by its operation and by its hash', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.createPool('fungible');
  const overdraw = { poolLocator, from: ALICE, to: BOB, amount: '9', config: { gas: '200000' } };
  const id = await ns.submit('/transfer', overdraw);
  const { transactionHash } = await ns.core.receipt(id);
  for (const one of [id, transactionHash]) {
    expect(await traceOn(ns.connector, one)).toMatchObject({
      state: 'failed',
      summary: expect.stringContaining('ERC1155InsufficientBalance'),
      transfers: [],
    });
  }
});

test('a colon in an id need not name a namespace, and EARLIEST_BLOCK is named as a cause', async () => {
  const ns = await world.namespace();
  const poolLocator = await ns.createPool('fungible');
  await ns.transact('/mint', {
    poolLocator,
    to: BOB,
    amount: '1',
    requestId: `${ns.name}:order:17`,
  });
  const { block } = await reaches(ns.connector, `order:17?namespace=${ns.name}`, 'acked');
  const pruned = await world.replica({ EARLIEST_BLOCK: String(block + 1) });
  const { transfers } = await reaches(pruned, `${ns.name}:order:17`, 'before-start');
  expect(transfers[0].pools[0].summary).toContain('EARLIEST_BLOCK');
});

test('an id that nobody knows is said to be unknown, and one that moved nothing says so', async () => {
  const ns = await world.namespace();
  for (const id of ['nothing', `${ns.name}:nothing`, `0x${'12'.repeat(32)}`])
    expect(await traceOn(ns.connector, id)).toMatchObject({ id, state: 'unknown' });
  const owner = await Outsider.deploy(world.chain);
  const { summary } = await traceOn(ns.connector, await hashIn(await owner.approve(BOB, true)));
  expect(summary).toMatch(/has moved no ERC-1155 token/);
});
