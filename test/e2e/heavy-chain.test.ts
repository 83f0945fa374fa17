import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ALICE, BOB } from '../../src/api/examples.js';
import { Connector } from '../support/connector.js';
import { CoreClient } from '../support/core-client.js';
import type { Json } from '../support/http.js';
import { madeUpBatch, madeUpMint, madeUpPast, type Series } from '../support/made-up-past.js';
import type { Env } from '../support/program.js';
import { isQuery } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { behindNodes } from './on-nodes.js';
import { ART, scripted, withData } from './scripted.js';

const env = { NODE_OPTIONS: '--max-old-space-size=256' };
const FIRST = 600_000;

/** Counts what core gets, and keeps none of it. */
function tally({ socket, frames }: CoreClient, weigh: (event: Json) => number = () => 1) {
  let sum = 0;
  socket.on('message', () => {
    for (const { event, data } of frames.splice(0))
      if (event === 'batch') for (const one of data.events) sum += weigh(one.data);
  });
  return () => sum;
}

async function reaches(connector: Connector, sum: () => number, total: number) {
  await until(`a sum of ${total}`, () => sum() >= total || !connector.isRunning, 110_000);
  expect([sum(), connector.isRunning]).toEqual([total, true]);
}

async function withPast(more: Env = {}) {
  const made = await behindNodes({
    env: { ...env, ...more },
    anvilArgs: ['--number', String(FIRST)],
  });
  const genesis = await made.chain.block(FIRST);
  return {
    ...made,
    makeUp: (...series: Series[]) => made.node.add(madeUpPast(genesis, ...series)),
  };
}

describe('with a heap of 256 MB, core gets', () => {
  test('1,000 transfers with 100 KB of data each', async () => {
    const { connector, ns, owner, makeUp } = await withPast();
    makeUp({ address: owner.address, logs: [madeUpMint('x'.repeat(100_000))], count: 1000 });
    const bytes = tally(ns.core, ({ data }) => data.length);
    await ns.poolOver(owner.address, 1);
    await reaches(connector, bytes, 1000 * 100_000);
  });

  test('999 such transfers in one batch of a stream', async () => {
    const { connector, activate, push } = await scripted({ env, upstream: { record: false } });
    const transfer = await activate();
    const bytes = tally(await connector.join('ns'), ({ data }) => data.length);
    const data = withData('é'.repeat(50_000));
    await push(...Array.from({ length: 999 }, () => transfer({}, data)));
    await reaches(connector, bytes, 999 * 50_000);
  });

  test('one block with 25 batches of 10,000 items', async () => {
    const { connector, ns, owner, makeUp } = await withPast();
    makeUp({
      address: owner.address,
      logs: Array(25).fill(madeUpBatch(10_000)),
    });
    const events = tally(ns.core);
    await ns.poolOver(owner.address, 1);
    await reaches(connector, events, 250_000);
  });

  test('one batch of 1,500 tokens whose URIs have 200 KB each', async () => {
    const { upstream, connector, event, activate, push } = await scripted({
      env,
      upstream: { record: false },
    });
    await activate(ART.replace('endId=199', 'endId=9999'));
    upstream.always(isQuery('uri'), { status: 202, body: { output: 'u'.repeat(200_000) } });
    const bytes = tally(await connector.join('ns'), ({ blockchain }) => blockchain.info.uri.length);
    const ids = Array.from({ length: 1500 }, (_, at) => String(100 + at));
    await push(
      event('TransferBatch', {
        operator: ALICE,
        from: ALICE,
        to: BOB,
        ids,
        values: ids.map(() => '1'),
      }),
    );
    await reaches(connector, bytes, 1500 * 200_000);
  });

  test('the histories of 100 contracts, though it acks nothing at first', async () => {
    const { connector, ns, owner, makeUp, rpc } = await withPast();
    const code = await rpc('eth_getCode', owner.address, 'latest');
    const addresses = Array.from(
      { length: 100 },
      (_, at) => `0x${String(at + 1000).padStart(40, 'a')}`,
    );
    const logs = [madeUpMint('x'.repeat(100_000))];
    makeUp(...addresses.map((address, at) => ({ address, logs, first: 1 + 5000 * at, count: 15 })));
    ns.core.holding = true;
    for (const address of addresses) {
      await rpc('anvil_setCode', address, code);
      await ns.publishedPool(address, 1);
    }
    const held = await ns.core.batch();
    await until(
      'every history to wait',
      async () => (await ns.pools()).filter(({ block }) => block).length === 100,
    );
    // The outage is the input.
    await sleep(5000);
    const events = tally(ns.core);
    ns.core.holding = false;
    ns.core.ack(held);
    await reaches(connector, events, 1500);
  });
});

test('a history that is longer than the memory of deliveries is sent once', async () => {
  const { world, connector, ns, owner, makeUp } = await withPast({ RECHECK_SECONDS: '2' });
  makeUp({ address: owner.address, logs: Array(5).fill(madeUpMint()), count: 11_000 });
  const events = tally(ns.core);
  await ns.poolOver(owner.address, 1);
  await reaches(connector, events, 55_000);
  await until(
    'the recheck to end',
    async () => (await world.poolRecordsOf(ns))[0]?.cursors.length === 0,
    60_000,
  );
  expect(events()).toBe(55_000);
});
