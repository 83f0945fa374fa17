import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BOB } from '../support/chain.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { overlookedBlocks } from '../support/overlooked-blocks.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

// Each of these inputs loses events, or blocks core, when a stream has several listeners.
describe.for<[number, 'undisturbed' | 'killed']>([
  [0, 'undisturbed'],
  [0, 'killed'],
  [2, 'undisturbed'],
  [2, 'killed'],
])(
  'with %i confirmations and the connector %s',
  { concurrent: true, timeout: 600_000 },
  ([confirmations, fate]) => {
    const stack = new Stack();
    // These bursts of blocks are leaps, in which streams lose what waits for confirmations. Elsewhere
    // a recheck would only hide a loss.
    const mayOverlook = confirmations > 0 && !IS_NODE_RUN;
    const env = { RECHECK_SECONDS: mayOverlook ? '30' : '0' };
    beforeAll(() => stack.start({ env, evmconnect: { confirmations, verbose: mayOverlook } }));
    afterAll(() => stack.stop());

    let pools = 0;
    const poolOver = (config: object) => stack.poolOver(config, `pool${pools++}`);

    async function expectWhole(pool: Json) {
      const { core, chain } = await stack.ledgers(pool, 180_000);
      expect(core).toEqual(chain);

      // The recheck leaves out an approval that no longer holds. No other may be missing.
      const approvals = await stack.list('/tokens/approvals', { pool: pool.id });
      const inCore = approvals.map(({ protocolId }) => parseInt(protocolId));
      const overlooked = mayOverlook ? overlookedBlocks(stack.upstream.output) : new Set();
      const due = (await stack.approvalLogs(pool))
        .map(({ blockNumber }) => blockNumber)
        .filter((block) => inCore.includes(block) || !overlooked.has(block));
      expect(inCore.toSorted((a, b) => a - b)).toEqual(due);
    }

    /** Kills the connector each time core has got a little further, and once before that. */
    async function killWhileDelivering(pool: Json, times = 3) {
      const count = () => stack.count('/tokens/transfers', { pool: pool.id });
      for (let time = 0; time < times; time++) {
        await stack.connector.restart();
        const before = await count();
        await until('progress', async () => (await count()) > before, 8000, 20).catch(() => false);
      }
    }

    describe('on one stack', { concurrent: false }, () => {
      const disturb = async (pool: Json) => fate === 'killed' && killWhileDelivering(pool);

      test('three old events, on a contract that is followed at the head', async () => {
        const owner = await Outsider.deploy(stack.chain);
        await owner.mint();
        await owner.mintBatch();
        await owner.approve(BOB, true);
        await stack.chain.mine(3000);
        await expectWhole(await poolOver(owner.config(2)));

        const pool = await poolOver(owner.config(1));
        await disturb(pool);
        await expectWhole(pool);
      });

      test('600 blocks of mints and 900 of every kind, with more on their way', async () => {
        const owner = await Outsider.deploy(stack.chain);
        for (let block = 0; block < 600; block++) await owner.mint();
        await owner.mixed(900);
        const pool = await poolOver(owner.config());
        await Promise.all([disturb(pool), owner.mixed(100)]);
        await expectWhole(pool);
      });

      test('2^256-1 sent back and forth, singly one way and in a batch the other', async () => {
        const owner = await Outsider.deploy(stack.chain);
        await owner.sendEverythingBackAndForth(20);
        await stack.chain.mine(600);
        const pool = await poolOver(owner.config());
        await disturb(pool);
        await expectWhole(pool);
      });

      // The second is more than evmconnect's queue holds, so that its scan is blocked too.
      test(`core down for 70 s, while ${fate === 'killed' ? 1500 : 300} blocks of every kind pass`, async () => {
        const owner = await Outsider.deploy(stack.chain);
        await owner.mixed(5);
        const pool = await poolOver(owner.config());
        await expectWhole(pool);
        // Or its history would make up for anything that the live stream lost.
        await stack.ended('backfills');

        await stack.core.stop();
        // The outage is the input: evmconnect moves checkpoints that are a minute old.
        await Promise.all([owner.mixed(fate === 'killed' ? 1500 : 300), sleep(70_000)]);
        await stack.core.start();
        await disturb(pool);
        await expectWhole(pool);
      });

      test('in the end no history stream is left, and every running stream has one listener', async () => {
        if (mayOverlook) await stack.restartOurs({ RECHECK_SECONDS: '0' });
        await stack.ended('history streams');
        const running = await stack.runningStreams();
        if (IS_NODE_RUN) expect(running).toEqual([]);
        else expect(running.length).toBeGreaterThan(0);
        for (const { id, name } of running) {
          expect(name).toMatch(/^token\/default\|follow\|0x/);
          expect(await stack.upstream.api.ok('GET', `/eventstreams/${id}/listeners`)).toHaveLength(
            1,
          );
        }
      });
    });
  },
);
