import { expect, test } from 'vitest';
import { shellCommand } from '../support/connector.js';
import { FussyNode } from '../support/fussy-node.js';
import { rangeOf } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { IS_NODE_RUN, READER } from '../support/reader.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const { LAST_RELEASE_COMMAND } = process.env;

test.skipIf(!LAST_RELEASE_COMMAND)(
  'an open history and a backlog that the last release has left are finished',
  { timeout: 400_000 },
  async (context) => {
    const node = new FussyNode();
    const stack = await stackFor(context, {
      command: shellCommand(String(LAST_RELEASE_COMMAND)),
      // A second look would hide what the upgrade loses.
      env: { FEED_QUIET_SECONDS: '5', RECHECK_SECONDS: '0' },
      evmconnect: { node },
    });
    const owner = await Outsider.deploy(stack.chain);
    for (let part = 0; part < 3; part++) {
      await owner.mixed(20);
      await stack.chain.mine(600);
    }
    // The history gets past its first part, and no further.
    const mend = node.refuse((request) => {
      const [from] = rangeOf(request);
      return from >= 400 && from < 1000;
    }, 'the archive is away');
    const pool = await stack.poolOver(owner.config(1, { blockNumber: '0' }));
    await until('the start of the history', () => stack.count('/tokens/transfers'), 60_000);

    await stack.core.stop();
    // More than evmconnect's queue holds: a stream in that state hangs when it is deleted.
    await owner.mixed(1500);
    await stack.connector.stop('SIGTERM');
    expect(await stack.hasBackfills()).toBe(true);
    mend();

    await stack.restartOurs();
    await stack.core.start();
    await owner.mixed(20);
    const { core, chain } = await stack.ledgers(pool, 180_000);
    expect(core).toEqual(chain);
    await stack.historiesEnded();
    expect(await stack.approvalLogs(pool)).toHaveLength(await stack.count('/tokens/approvals'));
    expect(await stack.poolStates()).toMatchObject([
      { layout: 'contract', reader: READER, stalled: false, histories: [] },
    ]);
    const running = async () => (await stack.runningStreams()).map(({ name }) => name);
    const live = `token/default|live|${owner.address.toLowerCase()}`;
    await expect.poll(running, { timeout: 60_000 }).toEqual(IS_NODE_RUN ? [] : [live]);
  },
);
