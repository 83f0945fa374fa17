import pLimit from 'p-limit';
import { withoutRetries, type Call } from '../../blockchain/call.js';
import { READS } from '../../erc1155/contract-abi.js';
import type { Pool } from '../../erc1155/locator.js';
import { uint256, type Address } from '../../erc1155/values.js';
import { waitUntil } from '../../plumbing/waiting.js';
import { listAt } from '../../validation/json.js';
import { ChainLedger } from '../ledgers/chain-ledger.js';
import { ChainLedgers } from '../ledgers/chain-ledgers.js';
import type { Contradiction, Holdings } from '../ledgers/holdings.js';
import { splitHolding, type Holding } from '../ledgers/holdings.js';
import type { Reading } from './upstream.js';

const POLL_MS = 1000;
/** Some 2 million gas, which is within any node's limit for a call. */
const BALANCES_PER_CALL = 500;
const aFewAtOnce = pLimit(4);
/** In quiet periods. */
const LONGEST_WAIT = 10;

interface PoolHoldings {
  of: { pool: Pool };
  holdings: Holdings;
}

/**
 * Holds what the logs of one contract's pools add up to against the contract's own balances. Core got
 * its events by queries for logs, so those alone could agree with it on what a node has left out.
 */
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
    const once = withoutRetries(this.reading.call);
    const balances = await this.balancesAt(toBlock, once).catch(() => this.laterBalances(toBlock));
    return new Map([...balances].map(([one, all]) => [one, one.holdings.contradictedBy(all)]));
  }

  /**
   * Most nodes keep the state of their last blocks only, but any block's logs. So the balances are
   * those of the head, and where they have moved, the logs are added up to it.
   */
  private async laterBalances(toBlock: number): Promise<Map<Entry, bigint[]>> {
    const { reader, call } = this.reading;
    const lastBlock = await reader.lastBlock(call);
    const head = reader.head ?? lastBlock;
    const balances = await this.balancesAt(head, call);
    const haveMoved = [...balances].some(
      ([one, all]) => one.holdings.contradictedBy(all).length > 0,
    );
    if (!haveMoved || head <= toBlock) return balances;

    await this.untilConfirmed(head);
    const entries = this.pools.map((one) => ({ ...one.of, ledger: new ChainLedger(one.holdings) }));
    const later = { from: toBlock + 1, head, isConfirmed: true };
    await new ChainLedgers(this.reading, this.contract, entries, later).fill();
    return balances;
  }

  private async untilConfirmed(block: number): Promise<void> {
    const { findExtent, upstream, call } = this.reading;
    const { feedQuietMs } = upstream.settings;
    let [highest, confirmed, grownAt] = [-1, -1, performance.now()];
    const isOver = async (): Promise<boolean> => {
      const { head = -1, isConfirmed } = await findExtent();
      if (head > highest) [highest, grownAt] = [head, performance.now()];
      if (isConfirmed) confirmed = head;
      return confirmed >= block || performance.now() - grownAt > feedQuietMs;
    };
    const timeoutMs = LONGEST_WAIT * feedQuietMs;
    await waitUntil(isOver, { pollMs: POLL_MS, timeoutMs, signal: call.signal });
    if (confirmed < block)
      throw new Error(`the node has only recent state, and block ${block} is not yet confirmed`);
  }

  private async balancesAt(block: number, call: Call): Promise<Map<Entry, bigint[]>> {
    const byPool = this.pools.map((pool) => [pool, pool.holdings.all] as const);
    const holdings = byPool.flatMap(([, all]) => all);
    const chunks: Holding[][] = [];
    while (holdings.length > 0) chunks.push(holdings.splice(0, BALANCES_PER_CALL));
    const balances = (
      await aFewAtOnce.map(chunks, (one) => this.balancesOf(one, block, call))
    ).flat();
    return new Map(byPool.map(([pool, all]) => [pool, balances.splice(0, all.length)]));
  }

  private async balancesOf(holdings: Holding[], block: number, call: Call): Promise<bigint[]> {
    const pairs = holdings.map(splitHolding);
    const params = [pairs.map(([account]) => account), pairs.map(([, id]) => id)];
    const read = { method: READS.balanceOfBatch, params, block };
    const result = await this.reading.upstream.queries.run(this.contract, read, call);
    if (result.kind === 'reverted') throw new Error(`balanceOfBatch reverted: ${result.reason}`);
    // The contract is younger than that block.
    if (result.kind === 'empty') return holdings.map(() => 0n);
    const balances = listAt(result.value).flatMap((value) => uint256.parse(value) ?? []);
    if (balances.length === holdings.length) return balances;
    throw new Error('balanceOfBatch did not give a balance for each account');
  }
}
