// Core never repeats a failed activation, and nobody helps here.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, stackFor } from '../support/stack.js';
import type { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/wait.js';

requireStack();

const env = { FEED_QUIET_SECONDS: '5' };

describe('an activation', { concurrent: true }, () => {
  test.for([
    ['over existing ids', 'before it arrives'],
    ['over existing ids', 'before its answer'],
    ['made on chain', 'before it arrives'],
    ['made on chain', 'before its answer'],
  ])('of a pool %s works although the connector dies %s', async ([kind, moment], context) => {
    const stack = await stackFor(context, { env, proxied: true });
    const { core, connector } = stack;
    const owner = await Outsider.deploy(stack.chain);
    await owner.mixed(10);
    const inFront = stack.proxies[1] as TcpProxy;
    const crash = () => {
      inFront.onRequest = undefined;
      connector.signal('SIGKILL');
      inFront.cut();
    };
    inFront.onRequest = (text, onAnswer) => {
      if (!text.startsWith('POST /api/v1/activatepool')) return;
      if (moment === 'before it arrives') crash();
      else onAnswer(crash);
    };

    const config = kind === 'over existing ids' ? owner.config() : undefined;
    await core.api.post('/tokens/pools', { name: 'p', type: 'fungible', config });
    await until('the crash', () => !connector.isRunning);
    const hasFailed = () =>
      stack.count('/operations', { type: 'token_activate_pool', status: 'Failed' });
    await until('core to give up', hasFailed);
    await connector.restart();

    const isActive = async () => (await stack.list('/tokens/pools', { active: 'true' }))[0];
    const pool = await until('the pool to be active', isActive, 60_000);
    if (config) {
      await owner.mixed(5);
    } else {
      await stack.confirm('mint', { pool: 'p', amount: '5' });
      await stack.confirm('approvals', { pool: 'p', operator: BOB });
    }
    const expectWhole = async () => {
      const { core, chain } = await stack.ledgers(pool, 60_000);
      context.expect(chain.transfers).not.toEqual([]);
      context.expect(core).toEqual(chain);
    };
    await expectWhole();

    // At its next start, core activates it under its id.
    await core.restart('SIGTERM');
    const states = [{ poolData: `default|${pool.id}`, histories: [] }];
    await context.expect.poll(() => stack.poolStates(), { timeout: 90_000 }).toMatchObject(states);
    await expectWhole();
    await core.api.ok('DELETE', '/tokens/pools/p');
    context.expect(await stack.poolStates()).toEqual([]);
  });

  test('that evmconnect has lost with its database is made up for by a mint', async (context) => {
    const stack = await stackFor(context, { env });
    const pool = await stack.confirm('pools', { name: 'p', type: 'fungible' });
    await stack.confirm('mint', { pool: 'p', amount: '500' });
    await stack.upstream.stop('SIGTERM');
    rmSync(join(stack.upstream.folder, 'db'), { recursive: true });
    await stack.upstream.start();

    await stack.confirm('mint', { pool: 'p', amount: '9' });
    const { core, chain } = await stack.ledgers(pool);
    context.expect(core).toEqual(chain);
    context.expect(core.balances).toEqual({ [`${ALICE} `]: '509' });
  });
});
