import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { OUR_COMMAND, shellCommand } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { mineInSteps } from '../support/mine-in-steps.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** One stack, through a change of connector and of layout, and back. */
class Swap {
  readonly stack = new Stack();
  readonly pools: Json[] = [];
  private olderSample!: string;
  private owner!: Outsider;

  async start(command: string[], confirmations: number) {
    const { stack } = this;
    onTestFinished(() => stack.stop());
    await stack.start({ command, evmconnect: { confirmations, verbose: true } });
    if (confirmations > 0) stack.chain.keepMining();
    this.olderSample = await stack.chain.deploy(fixture('FirstSample'));
    this.owner = await Outsider.deploy(stack.chain);
    const config = this.owner.config(1, { blockNumber: '0' });
    await this.createPool('outside', { type: 'fungible', config });
    return this;
  }

  async createPool(name: string, request: object) {
    this.pools.push(await this.stack.confirm('pools', { name, ...request }));
  }

  async createAndUsePools(stage: string, approved: boolean) {
    const { stack } = this;
    await this.createPool(`${stage}-coins`, { type: 'fungible' });
    await this.createPool(`${stage}-art`, { type: 'nonfungible' });
    const config = { address: this.olderSample };
    await this.createPool(`${stage}-older`, { type: 'fungible', config });
    await Promise.all(
      this.pools.slice(1).map(async ({ name: pool, type }) => {
        const amount = type === 'fungible' ? '5' : '1';
        const { tokenIndex } = await stack.confirm('mint', { pool, amount });
        await stack.confirm('transfers', { pool, to: BOB, tokenIndex, amount: '1' });
      }),
    );
    await stack.confirm('approvals', { pool: 'before-coins', operator: BOB, approved });
    await this.owner.mixed(10);
    await this.expectAllWhole(stage);
  }

  async expectAllWhole(stage: string) {
    const { stack } = this;
    for (const pool of this.pools) {
      const { core, chain } = await stack.ledgers(pool, 90_000);
      expect(core, `${stage}: ${pool.name}`).toEqual(chain);
    }
    const areFinished = async () => (await stack.unfinishedOperations()).length === 0;
    await until('the receipts', areFinished).catch(() => undefined);
    expect(await stack.unfinishedOperations(), stage).toEqual([]);
    expect(await stack.list('/tokens/pools'), stage).toHaveLength(this.pools.length);
  }

  /**
   * Restarted, core activates every pool and evmconnect delivers its latest events again. evmconnect
   * goes first: the other connector is slow to reconnect to it, and misses receipts meanwhile.
   */
  async swapTo(command: string[]) {
    const { stack } = this;
    const poolListeners = async () =>
      (await stack.listenerNames()).filter((name) => !name.includes(':base:'));
    const before = await poolListeners();
    await stack.connector.stop('SIGTERM');
    await stack.core.stop();
    await stack.upstream.restart();
    stack.connector.command = command;
    delete stack.connector.env.EVENT_LAYOUT;
    await stack.connector.start();
    await stack.core.start();
    await stack.confirm('mint', { pool: 'before-coins', amount: '1' });
    expect(await poolListeners()).toEqual(before);
  }

  /** Under traffic, with the connector killed at each change that it makes to the streams. */
  async changeLayout(layout: string, isDone: (streams: string[]) => boolean) {
    const { stack, owner } = this;
    const streams = async () =>
      (await stack.streams())
        .filter(({ name }) => !name.includes('|history|'))
        .map(({ name, suspended }) => `${name} ${suspended ? 'suspended' : 'running'}`);
    let isOver = false;
    const traffic = (async () => {
      while (!isOver) await Promise.all([owner.mixed(1), sleep(100)]);
    })();
    stack.connector.env.EVENT_LAYOUT = layout;
    try {
      for (let now = await streams(); !isDone(now); now = await streams()) {
        await stack.connector.restart();
        const hasChanged = async () => String(await streams()) !== String(now);
        await until(`a step towards ${layout} from ${now}`, hasChanged, 150_000, 10);
      }
      await stack.confirm('mint', { pool: 'before-coins', amount: '1' });
    } finally {
      isOver = true;
      await traffic;
    }
    await this.expectAllWhole(`the change to ${layout}`);
  }
}

describe.each([
  ['firefly-tokens-erc1155', 'OTHER_CONNECTOR_COMMAND'],
  ['the last release', 'LAST_RELEASE_COMMAND'],
])('from %s (needs %s)', (_, variable) => {
  const line = process.env[variable];

  test.skipIf(!line).for([0, 2])(
    'to ours, to the contract layout, and all the way back, with %i confirmations',
    { timeout: 900_000 },
    async (confirmations) => {
      const predecessor = shellCommand(String(line));
      const swap = await new Swap().start(predecessor, confirmations);
      const { stack, pools } = swap;
      await swap.createAndUsePools('before', true);
      await swap.createPool('deleted', { type: 'fungible' });
      await stack.core.api.ok('DELETE', `/tokens/pools/${pools.pop().id}`);
      // Either predecessor brings a deleted pool back if evmconnect restarts within its margin.
      await mineInSteps(stack.chain, stack.upstream, 60);
      await swap.createPool('later', { type: 'fungible' });

      await swap.swapTo(OUR_COMMAND);
      await swap.createAndUsePools('ours', false);
      // An adopted listener does not know the batch methods, yet `data` must come back.
      const config = { batch: [{ poolLocator: pools[4].locator }] };
      await stack.confirm('transfers', { pool: 'before-coins', to: BOB, amount: '1', config });

      const isLive = (stream: string) => /\|live\|.* running$/.test(stream);
      await swap.changeLayout('contract', (streams) => streams.filter(isLive).length === 3);
      await swap.createAndUsePools('contract', true);
      await swap.changeLayout('pool', (streams) => !/\|live\||\|contract/.test(String(streams)));
      await stack.historiesEnded();

      await swap.swapTo(predecessor);
      await swap.createAndUsePools('after', false);
      const approvals = await stack.list('/tokens/approvals', { pool: pools[1].id });
      expect(approvals.map(({ key, approved = false }) => [key, approved])).toEqual(
        [true, false, true, false].map((approved) => [ALICE, approved]),
      );
    },
  );
});
