import { setTimeout as sleep } from 'node:timers/promises';
import { getAddress } from 'ethers';
import type { TestContext } from 'vitest';
import { BOB, fixture } from './chain.js';
import type { Json } from './http.js';
import { Outsider } from './outsider.js';
import { stackFor, type Stack, type StackOptions } from './stack.js';
import { until } from './wait.js';

/** Slow enough that no connector loses events by itself during a restart. */
const TRAFFIC_PAUSE_MS = 400;

/** A stack with pools on three contracts, through changes of connector. */
export class Deployment {
  readonly pools: Json[] = [];
  private isApproved = false;
  /** By pool. An earlier connector may lose the history of a pool that it makes itself. */
  private readonly approvalsAfter = new Map<string, number>();

  private constructor(
    readonly stack: Stack,
    readonly owner: Outsider,
    private readonly olderSample: string,
    private readonly context: TestContext,
  ) {}

  static async start(context: TestContext, options: StackOptions) {
    const stack = await stackFor(context, options);
    // With its checksum, which firefly-tokens-erc1155 keeps in the names of listeners.
    const olderSample = getAddress(await stack.chain.deploy(fixture('FirstSample')));
    const owner = await Outsider.deploy(stack.chain);
    const deployment = new Deployment(stack, owner, olderSample, context);
    await deployment.createPool('outside', { config: owner.config(1, { blockNumber: '0' }) });
    await deployment.createPool('coins');
    return deployment;
  }

  async createPool(name: string, request: object = {}) {
    const pool = await this.stack.confirm('pools', { name, type: 'fungible', ...request });
    this.pools.push(pool);
    return pool;
  }

  /** Its creation must never reach core again. */
  async createAndDeletePool(name: string) {
    for (const config of [undefined, { address: this.olderSample }]) {
      const { id } = await this.stack.confirm('pools', { name, type: 'fungible', config });
      await this.stack.core.api.ok('DELETE', `/tokens/pools/${id}`);
    }
  }

  /** Makes pools on both generations of the sample contract, and writes in those and the first. */
  async use(stage: string, by: 'ours' | 'an earlier connector' = 'ours') {
    const { stack } = this;
    const head = await stack.chain.head();
    const made = [
      await this.createPool(`${stage}-art`, { type: 'nonfungible' }),
      await this.createPool(`${stage}-older`, { config: { address: this.olderSample } }),
    ];
    if (by !== 'ours') for (const { id } of made) this.approvalsAfter.set(id, head);
    await Promise.all(
      [this.pools[1], ...made].map(async ({ name: pool, type }) => {
        const amount = type === 'fungible' ? '5' : '1';
        const { tokenIndex } = await stack.confirm('mint', { pool, amount });
        await stack.confirm('transfers', { pool, to: BOB, tokenIndex, amount: '1' });
      }),
    );
    const approved = (this.isApproved = !this.isApproved);
    await stack.confirm('approvals', { pool: 'coins', operator: BOB, approved });
  }

  /** An outsider's events of every kind, from before `work` until after it. */
  async underTraffic(work: () => Promise<unknown>, pauseMs = TRAFFIC_PAUSE_MS) {
    let isOver = false;
    await this.owner.mixed(3);
    const traffic = (async () => {
      while (!isOver) await Promise.all([this.owner.mixed(1), sleep(pauseMs)]);
    })();
    await work().finally(() => ((isOver = true), traffic));
  }

  /** Core has the chain's ledger, every approval in turn, every outcome, and no pool more. */
  async expectWhole(stage: string) {
    const { stack } = this;
    const { expect } = this.context;
    for (const pool of this.pools) {
      const { core, chain } = await stack.ledgers(pool, 120_000);
      expect(core, `${stage}: ${pool.name}`).toEqual(chain);
      const isDue = (block: number) => block > (this.approvalsAfter.get(pool.id) ?? -1);
      const due = (await stack.approvalBlocks(pool)).chain.filter(isDue);
      const inCore = async () => (await stack.approvalBlocks(pool)).core.filter(isDue);
      await until('its approvals', async () => (await inCore()).length >= due.length).catch(
        () => false,
      );
      expect(await inCore(), `${stage}: the approvals of ${pool.name}`).toEqual(due);
    }
    const areFinished = async () => (await stack.unfinishedOperations()).length === 0;
    await until('the receipts', areFinished).catch(() => false);
    expect(await stack.unfinishedOperations(), stage).toEqual([]);
    const names = (pools: Json[]) => pools.map(({ name }) => name);
    expect(names(await stack.list('/tokens/pools')), stage).toEqual(names(this.pools));
  }
}
