import { once } from 'node:events';
import { describe, test } from 'vitest';
import { WebSocket } from 'ws';
import { succeeds } from '../../src/plumbing/waiting.js';
import { CAROL } from '../support/chain.js';
import { Deployment } from '../support/deployment.js';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { mineInSteps } from '../support/mine-in-steps.js';
import { raisingInQueries, rangeOf, watchBlockFetches } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { commandOf, handBack, type Predecessor } from '../support/predecessors.js';
import { IS_NODE_RUN, READER } from '../support/reader.js';
import { requireStack, stackFor, type Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** A recheck would hide what a take-over loses. */
const env = { FEED_QUIET_SECONDS: '5', RECHECK_SECONDS: '0' };

/** Kills the connector at each change that it makes, until none is left to make. */
async function takeOverWithCrashes(stack: Stack) {
  const stored = async () => {
    const listeners = (await stack.listenerNames()).filter((name) => /^(fft:|pool\|)/.test(name));
    const streams = (await stack.streams()).filter(
      ({ name }) => !/\|(history|follow)\|/.test(name),
    );
    return String([listeners.length, ...streams.map(({ id, suspended }) => id + suspended)]);
  };
  const isOver = () => succeeds(stack.takenOver(0));
  await stack.restartOurs();
  await stack.core.start();
  for (let crashes = 0; crashes < 4 && !(await isOver()); crashes++) {
    const before = await stored();
    const hasMoved = async () => (await stored()) !== before || isOver();
    await until('a step of the take-over', hasMoved, 120_000, 20);
    await stack.connector.restart();
  }
  await stack.takenOver(120_000);
}

describe('a take-over', { concurrent: true, timeout: 600_000 }, () => {
  test.for<[Predecessor, 'open' | 'finished']>([
    ['firefly-tokens-erc1155', 'open'],
    ['firefly-tokens-erc1155', 'finished'],
    ['format 2', 'open'],
    ['format 2', 'finished'],
    ['format 3', 'open'],
    ['format 3', 'finished'],
  ])(
    'that crashes delivers the backlog of %s, with the history %s',
    async ([from, history], context) => {
      const isOpen = history === 'open';
      const node = new FussyNode();
      const evmconnectReaches = watchBlockFetches(node);
      const stack = await stackFor(context, {
        command: commandOf(from, context),
        env,
        evmconnect: { node },
      });
      const owner = await Outsider.deploy(stack.chain);
      // A stream with no listener at the head would scan for all of them together.
      await stack.confirm('pools', { name: 'first', type: 'fungible' });
      for (let part = 0; part < 3; part++) {
        await owner.mixed(20);
        await stack.chain.mine(600);
      }
      // Or it would read the history through a filter, which the refusal below does not stop.
      await evmconnectReaches(await stack.chain.head());
      // An open history gets past its first part, and no further.
      const mend = node.refuse((request) => {
        const [from] = rangeOf(request);
        return isOpen && from >= 400 && from < 1000;
      }, 'the archive is away');
      const pool = await stack.poolOver(owner.config(1, { blockNumber: '0' }));
      await until('the start of the history', () => stack.count('/tokens/transfers'), 60_000);
      if (!isOpen) {
        const { core, chain } = await stack.ledgers(pool, 90_000);
        context.expect(core).toEqual(chain);
        const hasEnded = async () =>
          !(await stack.listenerNames()).some((name) => name.startsWith('owed|'));
        await until('its end', hasEnded, 90_000);
      }

      await stack.core.stop();
      // More than evmconnect's queue holds: a stream in that state hangs when it is stopped.
      await owner.mixed(from === 'firefly-tokens-erc1155' ? 300 : 1200);
      await stack.connector.stop('SIGTERM');
      mend();
      await takeOverWithCrashes(stack);

      await owner.mixed(20);
      await stack.ended('history streams', 180_000);
      const { core, chain } = await stack.ledgers(pool, 180_000);
      context.expect(core).toEqual(chain);
      const approvals = await stack.approvalBlocks(pool);
      context.expect(approvals.core).toEqual(approvals.chain);
      const state = { layout: 'contract', reader: READER, stalled: false, histories: [] };
      context.expect(await stack.poolStates()).toMatchObject([state, state]);

      // The stream that is left in place of one that hangs can be handed back.
      await stack.connector.stop('SIGTERM');
      await handBack(stack.connector);
      await stack.restartAs(commandOf(from, context));
      await stack.confirm('mint', { pool: 'first', amount: '1' });
    },
  );

  test.for<[Predecessor, 'busy' | 'idle']>([
    ['firefly-tokens-erc1155', 'busy'],
    ['firefly-tokens-erc1155', 'idle'],
    ['format 3', 'busy'],
  ])(
    'from %s doubles nothing after the node has renumbered its logs, on a chain that is %s',
    async ([from, pace], context) => {
      const node = new FussyNode();
      const command = commandOf(from, context);
      // Format 3 would read its last blocks again by itself.
      const stack = await stackFor(context, {
        command,
        env: from === 'format 3' ? env : {},
        evmconnect: { node },
      });
      const owner = await Outsider.deploy(stack.chain);
      const pool = await stack.poolOver(owner.config(1, { blockNumber: '0' }));
      const expectWhole = async () => {
        const { core, chain } = await stack.ledgers(pool, 90_000);
        context.expect(core).toEqual(chain);
      };
      await owner.mixed(20);
      await expectWhole();
      const isSettled = async () =>
        !(await stack.listenerNames()).some((name) => /^(owed|recheck)\|/.test(name));
      await until('its history to end', isSettled, 90_000);
      // A pool of a few seconds is read from its start.
      await until('the pool to age', () => Date.now() - Date.parse(pool.created) > 5000);
      await owner.mint();
      await expectWhole();

      await stack.connector.stop('SIGTERM');
      node.add(raisingInQueries('logIndex', 2));
      if (pace === 'busy') await owner.mixed(5);
      await stack.restartOurs();
      await stack.takenOver();
      await stack.ended('backfills');
      await owner.mixed(5);
      await expectWhole();
    },
  );

  test.for<Predecessor>(['firefly-tokens-erc1155', 'format 3'])(
    'holds while replicas of %s and of ours alternate',
    async (from, context) => {
      const command = commandOf(from, context);
      const deployment = await Deployment.start(context, {
        command,
        evmconnect: { verbose: true },
      });
      const { stack, owner } = deployment;
      await deployment.createAndDeletePool('gone');
      await mineInSteps(stack.chain, stack.upstream, 60);
      await deployment.createPool('later');
      // Core activates these at whichever replica it comes to.
      await stack.core.restart('SIGTERM');
      const hasListeners = async () =>
        (await stack.listenersOf(deployment.pools[0])).some((name) => name.startsWith('fft:'));

      await deployment.underTraffic(async () => {
        for (const round of [1, 2]) {
          await stack.restartOurs();
          await stack.takenOver();
          await deployment.createPool(`ours-${round}`);
          await stack.restartAs(command);
          await until('its listeners', hasListeners, 60_000);
          const name = `theirs-${round}`;
          deployment.pools.push(
            await stack.poolOver(owner.config(1 + round, { blockNumber: '0' }), name),
          );
          await stack.core.api.ok('POST', '/tokens/mint', { pool: `ours-${round}`, amount: '1' });
        }
        await stack.restartOurs();
        await stack.takenOver();
      });
      await deployment.expectWhole('at the end');
    },
  );

  test('gets the batch that a frozen replica holds, and those behind it', async (context) => {
    const stack = await stackFor(context, {
      command: commandOf('firefly-tokens-erc1155', context),
      env,
    });
    const owner = await Outsider.deploy(stack.chain);
    const pool = await stack.poolOver(owner.config(1, { blockNumber: '0' }));
    await owner.mint();
    await until('the first mint', () => stack.count('/tokens/transfers'), 60_000);
    await stack.connector.stop('SIGTERM');

    const frozen = new WebSocket(`${stack.upstream.api.url.replace('http', 'ws')}/ws`);
    context.onTestFinished(() => frozen.terminate());
    await once(frozen, 'open');
    frozen.send(JSON.stringify({ type: 'listen', topic: 'token/default' }));
    await Promise.all([once(frozen, 'message'), owner.mixed(10)]);
    await mineInSteps(stack.chain, stack.upstream, 60);

    await stack.restartOurs();
    await stack.takenOver(120_000);
    const { core, chain } = await stack.ledgers(pool, 90_000);
    context.expect(core).toEqual(chain);
  });

  test('brings a pool that was being created', async (context) => {
    const command = commandOf('firefly-tokens-erc1155', context);
    const { stack } = await Deployment.start(context, {
      command,
      evmconnect: { confirmations: 2 },
    });
    await stack.chain.stopMining();
    const before = await stack.chain.head();
    const { tx } = await stack.core.api.ok('POST', '/tokens/pools', {
      name: 'new',
      type: 'fungible',
    });
    await until('its block', async () => (await stack.chain.head()) > before);
    await stack.connector.stop('SIGTERM');
    stack.chain.keepMining();
    const isConfirmed = async () =>
      (await stack.upstream.api.ok('GET', '/transactions')).every(
        ({ status }: Json) => status === 'Succeeded',
      );
    await until('its confirmations', isConfirmed, 60_000);

    await stack.restartOurs();
    await until(
      'the pool',
      () => stack.count('/tokens/pools', { 'tx.id': tx.id, active: 'true' }),
      90_000,
    );
    await stack.confirm('mint', { pool: 'new', amount: '1' });
  });
});

describe('while ours runs', { concurrent: true, timeout: 400_000 }, () => {
  test('a hand-back does no harm', async (context) => {
    const deployment = await Deployment.start(context, { env });
    const { stack } = deployment;
    await deployment.createAndDeletePool('gone');
    await deployment.underTraffic(async () => {
      for (const stage of ['once', 'twice']) {
        await handBack(stack.connector);
        await deployment.use(stage);
        await stack.takenOver();
      }
    });
    await stack.connector.restart();
    await deployment.owner.mixed(5);
    await deployment.expectWhole('at the end');
  });

  test('an approval that is set and revoked while the reader is changed comes as both', async (context) => {
    const deployment = await Deployment.start(context, { env });
    const { stack, owner } = deployment;
    await stack.ended('rechecks');
    for (const reader of IS_NODE_RUN
      ? (['streams', 'node'] as const)
      : (['node', 'streams'] as const)) {
      await stack.connector.stop('SIGTERM');
      for (const approved of [true, false]) await owner.approve(CAROL, approved);
      await stack.restartOurs(stack.settingsFor(reader));
      await deployment.expectWhole(reader);
    }
  });

  test('100 more pools leave at most 200 more listeners', async (context) => {
    const stack = await stackFor(context);
    await stack.confirm('pools', { name: 'first', type: 'fungible' });
    await stack.ended('history streams');
    const before = (await stack.listenerNames()).length;
    for (let count = 0; count < 100; count++)
      await stack.core.api.ok('POST', '/tokens/pools', { name: `p${count}`, type: 'fungible' });
    await until(
      'the pools',
      async () => (await stack.count('/tokens/pools', { active: 'true' })) === 101,
      180_000,
    );
    await stack.ended('history streams');
    const added = async () => (await stack.listenerNames()).length - before;
    await context.expect.poll(added, { timeout: 30_000 }).toBeLessThanOrEqual(200);
  });
});
