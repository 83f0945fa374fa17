// Only the program is changed, there and back and there again.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, test, type TestContext } from 'vitest';
import { BOB } from '../support/chain.js';
import { Deployment } from '../support/deployment.js';
import { mineInSteps } from '../support/mine-in-steps.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { commandOf, handBack, type Predecessor } from '../support/predecessors.js';
import { IS_NODE_RUN, READER } from '../support/reader.js';
import { requireStack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

interface Case {
  from: Predecessor;
  store: 'LevelDB' | 'Postgres';
  confirmations: number;
  first: 'the hand-back' | 'the old image';
}

/** With RPC_URL it would not wait for the hand-back, but read the past again in its own way. */
const FORMAT_3_FIRST = IS_NODE_RUN ? 'the hand-back' : 'the old image';

/** @param id of the outsider's contract, for the new pool */
async function switchToOurs(deployment: Deployment, id: number, { expect }: TestContext) {
  const { stack, owner, pools } = deployment;
  await deployment.underTraffic(async () => {
    await stack.restartOurs();
    await stack.takenOver();
    await deployment.createPool(`over-${id}`, { config: owner.config(id) });
    await deployment.use(`ours-${id}`);
  });
  await deployment.expectWhole('after the take-over');
  const state = { layout: 'contract', reader: READER, stalled: false };
  // An earlier connector can leave the listeners of a deleted pool behind.
  const inCore = (await stack.poolStates()).filter(({ poolLocator }) =>
    pools.some(({ locator }) => locator === poolLocator),
  );
  expect(inCore).toMatchObject(pools.map(() => state));
  // Or their histories would make up for anything that is lost later.
  await stack.ended('backfills');

  await stack.core.stop();
  // The outage is the input: evmconnect moves checkpoints that are a minute old.
  const blocks = async () => {
    for (let step = 0; step < 60; step++) await Promise.all([owner.mixed(5), sleep(1000)]);
  };
  await Promise.all([blocks(), sleep(70_000)]);
  await stack.core.start();
  await deployment.expectWhole('after an outage of core');
  const running = (await stack.runningStreams()).filter(({ name }) => !name.includes('|history|'));
  const live = { name: expect.stringContaining('|follow|') };
  expect(running).toMatchObject(IS_NODE_RUN ? [] : [live, live, live]);
}

describe('a switch', { concurrent: true, timeout: 900_000 }, () => {
  test.for<Case>([
    { from: 'firefly-tokens-erc1155', store: 'LevelDB', confirmations: 0, first: 'the hand-back' },
    { from: 'firefly-tokens-erc1155', store: 'Postgres', confirmations: 2, first: 'the old image' },
    { from: 'format 1', store: 'LevelDB', confirmations: 2, first: 'the old image' },
    { from: 'format 2', store: 'LevelDB', confirmations: 0, first: 'the hand-back' },
    { from: 'format 3', store: 'Postgres', confirmations: 2, first: FORMAT_3_FIRST },
  ])(
    'from $from on $store with $confirmations confirmations, and back with $first first',
    async ({ from, store, confirmations, first }, context) => {
      const onPostgres = store === 'Postgres';
      context.skip(onPostgres && !HAS_POSTGRES, 'needs POSTGRES_BIN');
      const command = commandOf(from, context);
      const evmconnect = { confirmations, verbose: true };
      const deployment = await Deployment.start(context, {
        command,
        onPostgres,
        evmconnect,
        blockMs: first === 'the old image' ? 500 : 1000,
      });
      const { stack, owner } = deployment;
      await deployment.createAndDeletePool('gone');
      // An earlier connector brings a deleted pool back by itself within evmconnect's margin.
      await mineInSteps(stack.chain, stack.upstream, 60);
      await owner.mixed(10);
      await deployment.use('before', 'an earlier connector');
      await deployment.expectWhole('before');

      await switchToOurs(deployment, 2, context);
      // An earlier listener does not know the batch methods, yet `data` must come back.
      const config = { batch: [{ poolLocator: deployment.pools[1].locator }] };
      await stack.confirm('transfers', { pool: 'coins', to: BOB, amount: '1', config });
      await deployment.createAndDeletePool('gone-too');
      await deployment.expectWhole('before going back');

      await owner.mint(100, 3);
      owner.ids = [1, 3];
      // An earlier connector loses events whenever it is down for 50 blocks with its stream running.
      const pauseMs = first === 'the hand-back' ? 2000 : undefined;
      await deployment.underTraffic(async () => {
        await stack.connector.stop('SIGTERM');
        if (first === 'the old image') await stack.restartAs(command);
        // Core activates the pools that it had at its start, and the old image makes their listeners.
        const isActivated = async () => (await stack.listenersOf(deployment.pools[1])).length >= 5;
        if (first === 'the old image') {
          await until('its listeners', isActivated, 60_000);
          // Before the operator notices, more blocks pass than evmconnect's margin.
          await mineInSteps(stack.chain, stack.upstream, 60);
        }
        context
          .expect(await handBack(stack.connector))
          .toMatch(/^default: handed back, with \d+ pools\n$/);
        if (first === 'the hand-back') await stack.restartAs(command);
        // firefly-tokens-erc1155 loses the receipts that come before core has connected to it.
        const stored = await stack.count('/tokens/transfers');
        await until(
          'its first events',
          async () => (await stack.count('/tokens/transfers')) > stored,
          60_000,
        );
        await deployment.use('back', 'an earlier connector');
      }, pauseMs);
      await deployment.expectWhole('after the hand-back');

      await switchToOurs(deployment, 3, context);
    },
  );
});
