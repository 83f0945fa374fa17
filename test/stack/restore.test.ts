// The manual's steps after a database has been restored from an older copy.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test, type TestContext } from 'vitest';
import { auditOf } from '../support/audit.js';
import { BOB } from '../support/chain.js';
import type { Service } from '../support/real-programs.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** @returns what puts the copy back, and leaves the program stopped */
async function backUp(program: Service, prefix: string) {
  const { folder } = program;
  const files = () => readdirSync(folder).filter((name) => name.startsWith(prefix));
  await program.stop('SIGTERM');
  const copied = files();
  for (const name of copied)
    cpSync(join(folder, name), join(folder, 'copy', name), { recursive: true });
  await program.start();
  return async () => {
    await program.stop('SIGTERM');
    for (const name of files()) rmSync(join(folder, name), { recursive: true });
    cpSync(join(folder, 'copy'), folder, { recursive: true });
  };
}

/** A pool from before the copy and one from after it, each with transfers and approvals since. */
async function restored(context: TestContext, which: 'upstream' | 'core', prefix: string) {
  const stack = await stackFor(context, { env: { FEED_QUIET_SECONDS: '5' } });
  const newPool = (name: string) => stack.confirm('pools', { name, type: 'fungible' });
  const old = await newPool('old');
  await stack.confirm('mint', { pool: 'old', amount: '1' });
  await until('every receipt', async () => (await stack.unfinishedOperations()).length === 0);
  const restore = await backUp(stack[which], prefix);
  const young = await newPool('young');
  for (const pool of ['old', 'young']) await stack.confirm('mint', { pool, amount: '20' });
  await stack.confirm('approvals', { pool: 'old', operator: BOB });
  await stack.ended('backfills');
  await restore();
  async function expectWhole(...pools: object[]) {
    for (const pool of pools) {
      const { core, chain } = await stack.ledgers(pool, 90_000);
      context.expect(core).toEqual(chain);
    }
  }
  return { stack, old, young, expectWhole };
}

describe('after a restore', { concurrent: true, timeout: 400_000 }, () => {
  test("of evmconnect, a write brings a lost pool back, and core's restart doubles nothing", async (context) => {
    const { stack, old, young, expectWhole } = await restored(context, 'upstream', 'db');
    const { upstream, connector, core } = stack;
    const config = JSON.parse(readFileSync(join(upstream.folder, 'config.yaml'), 'utf8'));
    config.transactions.nonceStateTimeout = '0s';
    await upstream.configure(config).start();
    await until('the connector', () => connector.api.ok('GET', '/health/readiness'));
    for (const pool of ['old', 'young'])
      await core.api.ok('POST', '/tokens/mint', { pool, amount: '300' });
    await until('the mints', async () => (await stack.count('/tokens/transfers')) === 5, 90_000);
    await expectWhole(old, young);
    const registered = connector.logs().filter(({ msg }) => msg.startsWith('registered a pool'));
    context.expect(registered).toMatchObject([{ poolLocator: young.locator }]);

    await core.restart('SIGTERM');
    await until('its activation', async () => (await stack.listenersOf(young)).length);
    await stack.ended('backfills');
    await expectWhole(old, young);
    context.expect((await auditOf(stack).outcome).code).toBe(0);
  });

  test('of core, the audit repairs its pools, and a lost one is made again', async (context) => {
    const { stack, old, young, expectWhole } = await restored(context, 'core', 'firefly.db');
    await stack.core.start();
    await stack.coreConnected();
    const { code, stdout } = await auditOf(stack, ['--repair']).outcome;
    context.expect([code, stdout]).toEqual([0, context.expect.stringContaining('were repaired')]);

    const { poolLocator, poolData } = (await stack.poolStates())[1];
    context.expect(poolLocator).toBe(young.locator);
    await stack.connector.api.ok('POST', '/deactivatepool', {
      namespace: 'default',
      poolLocator,
      poolData,
    });
    const { address, startId, endId, block } = Object.fromEntries(new URLSearchParams(poolLocator));
    const again = await stack.poolOver({ address, startId, endId, blockNumber: block }, 'young');
    await expectWhole(old, again);
    await stack.confirm('mint', { pool: 'young', amount: '300' });
  });
});
