import { expect, test } from 'vitest';
import { Outsider } from '../support/outsider.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const BATCH_SIZE = 10;

test(
  'a take-over that goes on after a crash does not hang evmconnect on a full queue',
  { timeout: 300_000 },
  async (context) => {
    const env = { EVENT_LAYOUT: 'pool', EVENT_BATCH_SIZE: String(BATCH_SIZE) };
    const stack = await stackFor(context, { env, evmconnect: { verbose: true } });
    const { connector, upstream } = stack;
    const owner = await Outsider.deploy(stack.chain);
    const pool = await stack.poolOver(owner.config());
    const detected = () => upstream.output.split('detected event').length - 1;

    // The crash comes just after the marker is made. A short batch then waits, with more behind it.
    await connector.stop();
    const marker = { name: 'token/default|contract', type: 'websocket', suspended: true };
    await upstream.api.ok('POST', '/eventstreams', marker);
    await owner.mint();
    await until('the short batch', () => detected() > 0);
    await owner.mintInOneBlock(10 * BATCH_SIZE);
    await until('a full queue', () => detected() > BATCH_SIZE + 1);

    await stack.restartOurs({ EVENT_LAYOUT: 'contract' });
    const { core, chain } = await stack.ledgers(pool, 120_000);
    expect(core).toEqual(chain);
    // A stream that hangs takes no listener.
    await stack.confirm('pools', { name: 'later', type: 'fungible' });
    expect(connector.logs().filter(({ task }) => task === 'change the event layout')).toEqual([]);
  },
);
