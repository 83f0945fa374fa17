import { afterAll, expect, test } from 'vitest';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { OUR_COMMAND, shellCommand } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();
const { OTHER_CONNECTOR_COMMAND = '' } = process.env;
const stack = new Stack();
afterAll(() => stack.stop());

test.skipIf(!OTHER_CONNECTOR_COMMAND)(
  'the other connector, then ours, then the other again (needs OTHER_CONNECTOR_COMMAND)',
  { timeout: 600_000 },
  async () => {
    const other = shellCommand(OTHER_CONNECTOR_COMMAND);
    await stack.start({ command: other });
    const olderSample = await stack.chain.deploy(fixture('FirstSample'));
    const pools: Json[] = [];

    async function createAndUsePools(stage: string) {
      for (const [kind, request] of Object.entries({
        coins: { type: 'fungible' },
        art: { type: 'nonfungible' },
        older: { type: 'fungible', config: { address: olderSample } },
      })) {
        pools.push(await stack.confirm('pools', { name: `${stage}-${kind}`, ...request }));
      }
      for (const { name: pool, type } of pools) {
        const { tokenIndex } = await stack.confirm('mint', {
          pool,
          amount: type === 'fungible' ? '5' : '1',
        });
        await stack.confirm('transfers', { pool, to: BOB, tokenIndex, amount: '1' });
      }
      await stack.confirm('approvals', {
        pool: pools[0].name,
        operator: BOB,
        approved: stage !== 'ours',
      });
    }

    async function swapTo(command: string[]) {
      const poolListeners = async () =>
        (await stack.listenerNames()).filter((name) => !name.includes(':base:'));
      const before = await poolListeners();
      await stack.connector.stop('SIGTERM');
      stack.connector.command = command;
      await stack.connector.start();
      // Restarted, core activates every pool and evmconnect delivers its latest events again.
      await stack.core.stop();
      await stack.upstream.restart();
      await stack.core.start();
      await stack.confirm('mint', { pool: pools[0].name, amount: '1' });
      expect(await poolListeners()).toEqual(before);
    }

    await createAndUsePools('before');
    await swapTo(OUR_COMMAND);
    await createAndUsePools('ours');
    // An adopted listener does not know the batch methods, yet `data` must come back.
    const batch = [{ poolLocator: pools[3].locator }];
    await stack.confirm('transfers', {
      pool: pools[0].name,
      to: BOB,
      amount: '1',
      config: { batch },
    });
    // Asked only of ours, which also has to recover any that the other connector missed.
    await until('the receipts', async () => (await stack.unfinishedOperations()).length === 0);
    await swapTo(other);
    await createAndUsePools('after');

    for (const pool of pools) {
      const { core, chain } = await stack.ledgers(pool);
      expect(core, pool.name).toEqual(chain);
    }
    expect(await stack.list('/tokens/pools')).toHaveLength(9);
    const approvals = await stack.list('/tokens/approvals', { pool: pools[0].id });
    expect(approvals.map(({ key, approved, active = false }) => [key, approved, active])).toEqual([
      [ALICE, true, false],
      [ALICE, false, false],
      [ALICE, true, true],
    ]);
  },
);
