import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../blockchain/call.js';
import { withoutRetries } from '../../blockchain/retry.js';
import type { Address } from '../../erc1155/values.js';
import { messageOf } from '../../validation/invalid-input.js';
import type { AuditContext } from '../audit/context.js';
import { ChainLedger } from '../ledgers/chain-ledger.js';
import { ChainLedgers } from '../ledgers/chain-ledgers.js';
import type { PoolAudit } from '../audit/pool-audit.js';

const POLL_MS = 1000;
/** In quiet periods. */
const LONGEST_WAIT = 10;

/** Holds what the logs of one contract's pools add up to against the contract's own balances. */
export class BalanceCheck {
  constructor(
    private readonly context: AuditContext,
    private readonly contract: Address,
    private readonly pools: PoolAudit[],
  ) {}

  async run(toBlock: number): Promise<void> {
    const { call } = this.context;
    try {
      const balances = await this.balancesAt(toBlock, withoutRetries(call)).catch(() =>
        this.laterBalances(toBlock),
      );
      for (const [pool, ofContract] of balances) pool.holdAgainst(ofContract);
    } catch (error) {
      for (const pool of this.pools) pool.whyNoBalances = messageOf(error);
    }
  }

  /**
   * Most nodes keep the state of their last blocks only, but any block's logs. So the balances are
   * those of the head, and where they have moved, the logs are added up to it.
   */
  private async laterBalances(toBlock: number): Promise<Map<PoolAudit, bigint[]>> {
    const { reader, upstream, call } = this.context;
    const lastBlock = await reader.lastBlock(call);
    const head = reader.head ?? lastBlock;
    const balances = await this.balancesAt(head, call);
    const haveMoved = [...balances].some(
      ([{ holdings }, ofContract]) => holdings.contradictedBy(ofContract).length > 0,
    );
    if (!haveMoved || head <= toBlock) return balances;

    await this.untilConfirmed(head);
    const entries = this.pools.map(({ of: { pool }, holdings }) => ({
      pool,
      ledger: new ChainLedger(holdings),
    }));
    const later = new ChainLedgers(reader, this.contract, entries, {
      from: toBlock + 1,
      head,
      isConfirmed: true,
    });
    await later.fill(upstream.settings.feedQuietMs, call);
    return balances;
  }

  private async untilConfirmed(block: number): Promise<void> {
    const { findExtent, upstream, call } = this.context;
    const { feedQuietMs } = upstream.settings;
    const startedAt = performance.now();
    for (let [before, grownAt] = [-1, startedAt]; ;) {
      const { head = -1, isConfirmed } = await findExtent();
      if (isConfirmed && head >= block) return;
      const now = performance.now();
      if (head > before) [before, grownAt] = [head, now];
      if (now - grownAt > feedQuietMs || now - startedAt > LONGEST_WAIT * feedQuietMs) {
        throw new Error(`the node has only recent state, and block ${block} is not yet confirmed`);
      }
      await sleep(POLL_MS, undefined, { signal: call.signal });
    }
  }

  private async balancesAt(block: number, call: Call): Promise<Map<PoolAudit, bigint[]>> {
    const { directReads } = this.context.upstream;
    const byPool = this.pools.map((pool) => [pool, pool.holdings.all] as const);
    const holdings = byPool.flatMap(([, all]) => all);
    const balances = await directReads.balancesOf(holdings, this.contract, block, call);
    return new Map(byPool.map(([pool, all]) => [pool, balances.splice(0, all.length)]));
  }
}
