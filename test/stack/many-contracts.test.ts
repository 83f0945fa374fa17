import { expect, test } from 'vitest';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const CONTRACTS = 300;

test(
  `pools on ${CONTRACTS} contracts, made one after another, all get their history while mints flow`,
  { timeout: 1_200_000 },
  async (context) => {
    // A recheck would hide a history that was cut short.
    const stack = await stackFor(context, { env: { RECHECK_SECONDS: '0' } });
    const owners: Outsider[] = [];
    while (owners.length < CONTRACTS) {
      const owner = await Outsider.deploy(stack.chain);
      await owner.mixed(3);
      owners.push(owner);
    }
    await stack.chain.mine(300);
    const live = await stack.confirm('pools', { name: 'live', type: 'fungible' });

    const pools: Json[] = [];
    let isOver = false;
    async function giveAllTheirHistory() {
      for (const owner of owners) {
        const request = { name: `pool${pools.length}`, type: 'fungible', config: owner.config() };
        pools.push(await stack.core.api.ok('POST', '/tokens/pools', request));
      }
      await stack.ended('history streams', 900_000);
    }
    /** A mint that is not confirmed within core's time limit fails the test. */
    async function keepMinting() {
      let amidHistories = 0;
      while (!isOver) {
        await stack.confirm('mint', { pool: 'live', amount: '1' });
        if (pools.length < CONTRACTS || (await stack.hasBackfills())) amidHistories++;
      }
      return amidHistories;
    }
    const [amidHistories] = await Promise.all([
      keepMinting(),
      giveAllTheirHistory().finally(() => (isOver = true)),
    ]);
    expect(amidHistories).toBeGreaterThan(0);

    const active = await until('every pool to be active', async () => {
      const all = await stack.list('/tokens/pools', { active: 'true' });
      return all.length > CONTRACTS && all;
    });
    for (const pool of active) {
      // With no backfill left, core has acked every history.
      const { core, chain } = await stack.ledgers(pool, pool.id === live.id ? 30_000 : 0);
      expect(chain.transfers, pool.name).not.toEqual([]);
      expect(core, pool.name).toEqual(chain);
    }
  },
);
