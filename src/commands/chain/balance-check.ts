import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../blockchain/call.js';
import { withoutRetries } from '../../blockchain/retry.js';
import type { Pool } from '../../erc1155/locator.js';
import type { Address } from '../../erc1155/values.js';
import { ChainLedger } from '../ledgers/chain-ledger.js';
import { ChainLedgers } from '../ledgers/chain-ledgers.js';
import type { Contradiction, Holdings } from '../ledgers/holdings.js';
import type { Reading } from './upstream.js';

const POLL_MS = 1000;
/** In quiet periods. */
const LONGEST_WAIT = 10;

interface PoolHoldings {
  of: { pool: Pool };
  holdings: Holdings;
}

/** Holds what the logs of one contract's pools add up to against the contract's own balances. */
export class BalanceCheck<Entry extends PoolHoldings> {
  constructor(
    private readonly reading: Reading,
    private readonly contract: Address,
    private readonly pools: Entry[],
  ) {}

  /**
   * It may add later blocks to the holdings.
   * @throws if the contract's balances cannot be had
   */
  async run(toBlock: number): Promise<Map<Entry, Contradiction[]>> {
    const balances = await this.balancesAt(toBlock, withoutRetries(this.reading.call)).catch(() =>
      this.laterBalances(toBlock),
    );
    return new Map([...balances].map(([one, all]) => [one, one.holdings.contradictedBy(all)]));
  }

  /**
   * Most nodes keep the state of their last blocks only, but any block's logs. So the balances are
   * those of the head, and where they have moved, the logs are added up to it.
   */
  private async laterBalances(toBlock: number): Promise<Map<Entry, bigint[]>> {
    const { reader, upstream, call } = this.reading;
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
    const { findExtent, upstream, call } = this.reading;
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

  private async balancesAt(block: number, call: Call): Promise<Map<Entry, bigint[]>> {
    const { directReads } = this.reading.upstream;
    const byPool = this.pools.map((pool) => [pool, pool.holdings.all] as const);
    const holdings = byPool.flatMap(([, all]) => all);
    const balances = await directReads.balancesOf(holdings, this.contract, block, call);
    return new Map(byPool.map(([pool, all]) => [pool, balances.splice(0, all.length)]));
  }
}
