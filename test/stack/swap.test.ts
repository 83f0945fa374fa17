import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { OUR_COMMAND, shellCommand } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { mineInSteps } from '../support/mine-in-steps.js';
import { Outsider } from '../support/outsider.js';
import type { Env } from '../support/program.js';
import { IS_NODE_RUN, READER, type Reader } from '../support/reader.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** A layout, or for the contract layout its reader. */
type Mode = Reader | 'pool';

const isLive = (stream: string) => /\|live\|.* running$/.test(stream);
const SHOWN_BY: Record<Mode, (streams: string[]) => boolean> = {
  pool: (streams) => !/\|live\||\|contract/.test(String(streams)),
  streams: (streams) => streams.filter(isLive).length === 3,
  node: (streams) =>
    /\|contract/.test(String(streams)) && !/\|live\||running/.test(String(streams)),
};

/** One stack, through changes of connector, of layout and of reader, and back. */
class Swap {
  readonly stack = new Stack();
  readonly pools: Json[] = [];
  private olderSample!: string;
  private owner!: Outsider;

  async start(command: string[], confirmations: number) {
    const { stack } = this;
    onTestFinished(() => stack.stop());
    await stack.start({ command, evmconnect: { confirmations, verbose: true } });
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
  async swapTo(command: string[], reader: Reader) {
    const { stack } = this;
    const poolListeners = async () =>
      (await stack.listenerNames()).filter((name) => !name.includes(':base:'));
    const before = await poolListeners();
    await stack.connector.stop('SIGTERM');
    await stack.core.stop();
    await stack.upstream.restart();
    stack.connector.command = command;
    Object.assign(stack.connector.env, stack.settingsFor(reader), { EVENT_LAYOUT: undefined });
    await stack.connector.start();
    await stack.core.start();
    await stack.confirm('mint', { pool: 'before-coins', amount: '1' });
    expect(await poolListeners()).toEqual(before);
  }

  /** Under traffic, with the connector killed at each change that it makes to the streams. */
  async changeTo(mode: Mode, env: Env) {
    const { stack, owner } = this;
    const isDone = SHOWN_BY[mode];
    const streams = async () =>
      (await stack.streams())
        .filter(({ name }) => !name.includes('|history|'))
        .map(({ name, suspended }) => `${name} ${suspended ? 'suspended' : 'running'}`);
    let isOver = false;
    const traffic = (async () => {
      while (!isOver) await Promise.all([owner.mixed(1), sleep(100)]);
    })();
    Object.assign(stack.connector.env, { EVENT_LAYOUT: undefined }, env);
    try {
      for (let now = await streams(); !isDone(now); now = await streams()) {
        await stack.connector.restart();
        const hasChanged = async () => String(await streams()) !== String(now);
        await until(`a step towards ${mode} from ${now}`, hasChanged, 150_000, 10);
      }
      await stack.confirm('mint', { pool: 'before-coins', amount: '1' });
      const state = mode === 'pool' ? { layout: mode } : { layout: 'contract', reader: mode };
      expect(await stack.poolStates()).toMatchObject(this.pools.map(() => state));
    } finally {
      isOver = true;
      await traffic;
    }
    await this.expectAllWhole(`the change to ${mode}`);
  }
}

describe.each([
  ['firefly-tokens-erc1155', 'OTHER_CONNECTOR_COMMAND', 'pool'],
  ['the last release', 'LAST_RELEASE_COMMAND', 'contract'],
])('from %s (needs %s)', (_, variable, layout) => {
  const line = process.env[variable];

  test.skipIf(!line).for([0, 2])(
    'to ours, through the layouts, and all the way back, with %i confirmations',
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

      // RPC_URL would take the pool layout over at once.
      await swap.swapTo(OUR_COMMAND, layout === 'pool' ? 'streams' : READER);
      await swap.createAndUsePools('ours', false);
      expect(await stack.poolStates()).toMatchObject(pools.map(() => ({ layout })));
      // An adopted listener does not know the batch methods, yet `data` must come back.
      const config = { batch: [{ poolLocator: pools[4].locator }] };
      await stack.confirm('transfers', { pool: 'before-coins', to: BOB, amount: '1', config });

      if (layout === 'contract') await swap.changeTo('pool', { EVENT_LAYOUT: 'pool' });
      const takeOver = IS_NODE_RUN ? stack.settingsFor('node') : { EVENT_LAYOUT: 'contract' };
      await swap.changeTo(READER, takeOver);
      await swap.createAndUsePools('contract', true);
      if (IS_NODE_RUN) {
        await swap.changeTo('streams', stack.settingsFor('streams'));
        await swap.changeTo('node', stack.settingsFor('node'));
      }
      await swap.changeTo('pool', { EVENT_LAYOUT: 'pool' });
      await stack.historiesEnded();

      await swap.swapTo(predecessor, READER);
      await swap.createAndUsePools('after', false);
      const approvals = await stack.list('/tokens/approvals', { pool: pools[1].id });
      expect(approvals.map(({ key, approved = false }) => [key, approved])).toEqual(
        [true, false, true, false].map((approved) => [ALICE, approved]),
      );
    },
  );
});
