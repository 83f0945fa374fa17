import { expect, test } from 'vitest';
import { shellCommand } from '../support/connector.js';
import { FussyNode } from '../support/fussy-node.js';
import { rangeOf, watchBlockFetches } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { IS_NODE_RUN, READER } from '../support/reader.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const { LAST_RELEASE_COMMAND } = process.env;

test.skipIf(!LAST_RELEASE_COMMAND).for(['open', 'finished'])(
  'a backlog that the last release has left is delivered, with the history %s',
  { timeout: 600_000 },
  async (history, context) => {
    const isOpen = history === 'open';
    const node = new FussyNode();
    const evmconnectReaches = watchBlockFetches(node);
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
    // Or it would read the history through a filter, which the refusal below does not stop.
    await evmconnectReaches(await stack.chain.head());
    // An open history gets past its first part, and no further.
    const mend = node.refuse((request) => {
      const [from] = rangeOf(request);
      return isOpen && from >= 400 && from < 1000;
    }, 'the archive is away');
    const pool = await stack.poolOver(owner.config(1, { blockNumber: '0' }));
    await until('the start of the history', () => stack.count('/tokens/transfers'), 60_000);
    if (!isOpen) await stack.historiesEnded();

    await stack.core.stop();
    // More than evmconnect's queue holds: a stream in that state hangs when it is deleted.
    await owner.mixed(1500);
    await stack.connector.stop('SIGTERM');
    expect(await stack.hasBackfills()).toBe(isOpen);
    mend();

    await stack.restartOurs();
    await stack.core.start();
    await owner.mixed(20);
    // Halfway through a history, the current approvals can match the chain's by chance.
    await stack.historiesEnded(180_000);
    const { core, chain } = await stack.ledgers(pool, 180_000);
    expect(core).toEqual(chain);
    // After a finished history the backlog's approvals are late, and only current ones are promised.
    if (isOpen)
      expect(await stack.approvalLogs(pool)).toHaveLength(await stack.count('/tokens/approvals'));

    expect(await stack.poolStates()).toMatchObject([
      { layout: 'contract', reader: READER, stalled: false, histories: [] },
    ]);
    const running = async () => (await stack.runningStreams()).map(({ name }) => name);
    const live = `token/default|live|${owner.address.toLowerCase()}`;
    await expect.poll(running, { timeout: 60_000 }).toEqual(IS_NODE_RUN ? [] : [live]);
  },
);
