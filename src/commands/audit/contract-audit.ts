import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Address } from '../../erc1155/values.js';
import { logsAmong, toChainLog } from '../../events/readers/node/decode.js';
import { messageOf } from '../../validation/invalid-input.js';
import { BalanceCheck } from '../chain/balance-check.js';
import type { Reading } from '../chain/upstream.js';
import { ConnectorApi } from '../clients/connector-api.js';
import { CoreApi, type CorePool } from '../clients/core-api.js';
import { ChainLedgers, LABELS, type Extent } from '../ledgers/chain-ledgers.js';
import { blockIn } from '../ledgers/entries.js';
import type { UncoveredCount } from '../ledgers/uncovered.js';
import type { Scope } from './compare.js';
import { outlookOn, type Outlook } from './outlook.js';
import { PoolAudit } from './pool-audit.js';
import { firstBlockToReplay } from './repairs.js';
import type { PoolReport } from './report.js';

/** What all the steps of one audit share. */
export interface AuditContext extends Reading {
  core: CoreApi;
  connector: ConnectorApi;
  /** As it was when the audit began. */
  extent: Extent;
}

const POOLS_AT_ONCE = 4;
const LOOK_MS = 1000;
/** In quiet periods without any change. */
const DEADLINE = 10;
/** For each pool. Each takes three calls. */
const MOST_RECEIPTS = 1000;

/** The audit of one contract's pools. */
export class ContractAudit {
  private stage = 'reading the chain';
  private readonly chain: ChainLedgers;
  private readonly pools: PoolAudit[];

  constructor(
    private readonly context: AuditContext,
    private readonly contract: Address,
    pools: CorePool[],
    uncovered: UncoveredCount,
  ) {
    this.pools = pools.map((one) => new PoolAudit(one, context.core));
    const entries = this.pools.map(({ of, ledger }) => ({ ...of, ledger }));
    this.chain = new ChainLedgers(context, contract, entries, context.extent, uncovered);
  }

  get progress(): string {
    const [{ scanned, logs }, { head }] = [this.chain, this.context.extent];
    const blocks = head === undefined ? '' : `block ${Math.min(scanned, head)} of ${head}, `;
    const inCore = this.pools.reduce((sum, one) => sum + one.inCore.transfers.size, 0);
    return `${this.stage}: ${blocks}${logs} logs, ${inCore} transfers in core`;
  }

  async run(repair: boolean): Promise<PoolReport[]> {
    const { extent } = this.context;
    const toBlock = await this.chain.fill();
    const scope = { fromBlock: extent.from, toBlock, balancesOnly: extent.head === undefined };
    if (toBlock < 0 && !scope.balancesOnly) throw new Error('no block is known to be confirmed');

    this.stage = 'reading core';
    await this.look(this.pools, scope);
    this.stage = 'asking the contract';
    // ethconnect runs calls on the latest block only.
    if (!scope.balancesOnly) await this.checkBalances(scope);
    this.stage = 'waiting for core';
    await this.awaitVerdicts(this.pools, scope);
    this.stage = 'repairing';
    if (repair && !scope.balancesOnly) await this.repair(scope);
    return this.pools.map((one) => one.report(scope, repair));
  }

  private async checkBalances(scope: Scope): Promise<void> {
    for (const one of this.pools) one.completeHoldings(scope);
    try {
      const check = new BalanceCheck(this.context, this.contract, this.pools);
      for (const [one, found] of await check.run(scope.toBlock)) one.contradict(found);
    } catch (error) {
      for (const one of this.pools) one.whyNoBalances = messageOf(error);
    }
  }

  private async look(pools: PoolAudit[], scope: Scope): Promise<void> {
    await pLimit(POOLS_AT_ONCE).map(pools, async (one) => {
      await one.inCore.refresh();
      if (!scope.balancesOnly) await this.askReceipts(one, scope);
      one.compare(scope);
    });
  }

  /** A log that a query has left out is still in its transaction's receipt. */
  private async askReceipts(pool: PoolAudit, scope: Scope): Promise<void> {
    const { core, upstream, call } = this.context;
    for (const surplus of pool.surplus(scope).slice(0, MOST_RECEIPTS - pool.receiptsAsked)) {
      const hash = await core.transactionOf(surplus.collection, pool.of.id, surplus.id);
      const receipt = hash ? await upstream.queries.onChain(hash, call) : undefined;
      const logs =
        receipt && logsAmong(receipt.logs, LABELS).filter((log) => log.address === this.contract);
      pool.holdAgainstReceipt(surplus, hash, logs?.map(toChainLog));
    }
  }

  /** A difference counts only once nothing suggests that events are still on their way to core. */
  private async awaitVerdicts(pools: PoolAudit[], scope: Scope): Promise<void> {
    const { reader, upstream, call } = this.context;
    const { feedQuietMs } = upstream.settings;
    let open = pools.filter(({ differs }) => differs);
    let state = await this.stateOf(open, scope);
    let [changedAt, quietSince] = [performance.now(), performance.now()];
    while (open.length > 0) {
      let isQuiet = performance.now() - quietSince >= feedQuietMs;
      // Asked first: what the connector has delivered by then, the look finds in core.
      const outlooks =
        isQuiet || reader.name === 'node' ? await this.outlooksOn(open, scope) : undefined;
      await this.look(open, scope);
      const before = state;
      state = await this.stateOf(open, scope);
      if (state !== before) [changedAt, isQuiet] = [performance.now(), false];
      if (state !== before || isQuiet) quietSince = performance.now();

      const isOverdue = performance.now() - changedAt >= DEADLINE * feedQuietMs;
      open = open.filter((one) => {
        const outlook = outlooks?.get(one) ?? { isWorthWaiting: true };
        one.whyPending = outlook.whyPending;
        const isFinal = outlook.isWorthWaiting
          ? isQuiet && isOverdue
          : isQuiet || outlook.isCertain;
        return one.differs && !isFinal;
      });
      if (open.length > 0) await sleep(LOOK_MS, undefined, { signal: call.signal });
    }
  }

  /** It changes while core gets on. */
  private async stateOf(pools: PoolAudit[], { toBlock }: Scope): Promise<string> {
    // A core that stores older transfers than the audit's last is working off a backlog.
    const { id = '' } = (await this.context.core.newestTransfer(this.pools[0]?.of.plugin)) ?? {};
    return [blockIn(id) <= toBlock && id, pools.map(({ findings }) => findings.length)].join();
  }

  private async outlooksOn(pools: PoolAudit[], scope: Scope): Promise<Map<PoolAudit, Outlook>> {
    const { upstream, connector, core, extent, call } = this.context;
    const progressOf = await connector.progress();
    const read = { namespace: core.namespace, contract: this.contract, head: extent.head };
    const isUpstreamReading = await upstream.isStillReading(read, call);
    const outlookOf = ({ of, showsGap }: PoolAudit): Outlook =>
      outlookOn({ progress: progressOf(of), isUpstreamReading, showsGap, toBlock: scope.toBlock });
    return new Map(pools.map((one) => [one, outlookOf(one)]));
  }

  private async repair(scope: Scope): Promise<void> {
    const replayed: PoolAudit[] = [];
    for (const one of this.pools.filter(({ mayBeRepaired }) => mayBeRepaired)) {
      const fromBlock = firstBlockToReplay(one.findings);
      if (fromBlock === undefined) continue;
      one.foundAtFirst = one.findings.length;
      try {
        await this.context.connector.replay(one.of, fromBlock);
        replayed.push(one);
      } catch (error) {
        one.refusal = messageOf(error);
      }
    }
    await this.awaitVerdicts(replayed, scope);
  }
}
