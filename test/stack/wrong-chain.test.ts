import { describe, expect, onTestFinished, test } from 'vitest';
import { Chain } from '../support/chain.js';
import { Outsider } from '../support/outsider.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, stackFor } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

describe.runIf(IS_NODE_RUN)("a node that shows a chain other than core's", () => {
  test("after a deep fork, is logged and counted, and the new fork's events arrive", async (context) => {
    const stack = await stackFor(context, { evmconnect: { confirmations: 2 } });
    const { chain, connector } = stack;
    const owner = await Outsider.deploy(chain);
    await stack.poolOver(owner.config());
    await stack.ended('backfills');
    const arrivalOf = (amount: string) =>
      until(
        `the mint of ${amount}`,
        async () => (await stack.list('/tokens/transfers')).some((one) => one.amount === amount),
        60_000,
      );

    await chain.stopMining();
    const snapshot = await chain.anvil.provider.send('evm_snapshot', []);
    await chain.mine(3);
    await owner.mint(1);
    await chain.mine(3);
    await arrivalOf('1');
    await chain.anvil.provider.send('evm_revert', [snapshot]);
    // In a block that has been read, and with an id that core does not have.
    await owner.mint(2);
    chain.keepMining();

    await arrivalOf('2');
    await connector.logged('the chain has forked deeper than RPC_CONFIRMATIONS');
    expect(await connector.metric('ff_event_forks_total')).toBeGreaterThan(0);
  });

  test('with the same id, gives core nothing and moves no cursor', async (context) => {
    const stack = await stackFor(context, { env: { RECHECK_SECONDS: '0' } });
    const owner = await Outsider.deploy(stack.chain);
    const pool = await stack.poolOver(owner.config());
    await stack.ended('backfills');
    const other = await Chain.start();
    onTestFinished(() => other.anvil.stop());
    const lookalike = await Outsider.deploy(other);
    expect(lookalike.address).toBe(owner.address);
    await other.mine(500);
    await lookalike.mint(99);

    await stack.restartOurs({ RPC_URL: other.anvil.url });
    await owner.mixed(5);
    const line = await stack.connector.logged(
      "RPC_URL is a node of another chain than evmconnect's",
    );
    expect(line.node).toBe(new URL(other.anvil.url).host);
    expect(await stack.count('/tokens/transfers')).toBe(0);

    await stack.restartOurs(stack.settingsFor('node'));
    const { core, chain } = await stack.ledgers(pool);
    expect(core).toEqual(chain);
  });
});
