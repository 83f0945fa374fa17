import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { within } from '../blockchain/retry.js';
import { Settings } from '../config/settings.js';
import { PoolProgresses, type PoolProgress } from '../events/pool-progress.js';
import { blockOf, positionOf } from '../events/position.js';
import { Nodes } from '../node/nodes.js';
import { AckedEvents, type Acked } from '../relay/acked-events.js';
import { Sessions } from '../socket/sessions.js';
import type { Namespace } from '../store/namespace-view.js';
import { missingLabels } from '../store/pool-listeners.js';
import { SubscriptionIndex } from '../store/subscription-index.js';
import { subscriptionKeyOf, type Subscription } from '../store/subscriptions.js';
import { groupBy } from '../validation/group-by.js';
import { deliveryOf, type Facts } from './delivery.js';
import type { PoolDelivery } from './trace.dto.js';
import { NODE_DEADLINE_MS } from './transaction-search.js';
import type { ChainTransfer } from './transfers-in.js';

/** Finds out how far transfers have got on their way to core. */
@Injectable()
export class Deliveries {
  constructor(
    private readonly settings: Settings,
    private readonly progresses: PoolProgresses,
    private readonly nodes: Nodes,
    private readonly sessions: Sessions,
    private readonly acked: AckedEvents,
  ) {}

  /**
   * For each of a transaction's transfers, an answer for each pool of the namespace that has its id.
   * @param isConfirmed what evmconnect says of the transaction, if it has sent it
   */
  async in(
    view: Namespace,
    transfers: ChainTransfer[],
    isConfirmed: boolean | undefined,
    call: Call,
  ): Promise<PoolDelivery[][]> {
    const { namespace } = view;
    const all = await this.progresses.in(view, call);
    const pools = new SubscriptionIndex(
      all.map((one) => ({ ...one, owner: one.registered.owner })),
    );
    const block = blockOf((transfers[0] as ChainTransfer).log);
    const confirmed = this.settings.rpc ? await this.isConfirmedOnNode(block) : isConfirmed;
    const acked = groupBy(this.acked.all, ({ transferId }) => transferId);

    return transfers.map((transfer) =>
      pools
        .holding(transfer.tokenId)
        .filter(({ registered }) => registered.contract === transfer.contract)
        .map((progress) => {
          const [poolLocator, { poolData }] = [progress.pool.locator, progress.owner];
          const isOfPool = (one: Acked): boolean =>
            one.poolLocator === poolLocator && one.poolData === poolData;
          const { state, summary, next } = deliveryOf({
            ...this.readingOf(progress, block),
            isConfirmed: confirmed,
            isAcked: acked.get(transfer.eventId)?.some(isOfPool) ?? false,
            batch: this.batchFor(namespace, progress.registered, transfer),
          });
          return { namespace, poolLocator, poolData, state, summary, next };
        }),
    );
  }

  private isConfirmedOnNode(block: number): Promise<boolean | undefined> {
    return within(NODE_DEADLINE_MS, this.nodes.lastBlock()).then(
      (last) => block <= last,
      () => undefined,
    );
  }

  private readingOf(progress: PoolProgress, block: number): Omit<Facts, 'isAcked' | 'batch'> {
    const { registered, pool, live, histories, head = -1, unackedMs } = progress;
    const floor = 'floor' in registered ? registered.floor.transfers : 0;
    const start = pool.block === 'latest' ? floor : Number(pool.block ?? 0);
    const history = histories.find(
      ({ cursor, through }) =>
        cursor.events === 'transfers' &&
        through < block &&
        (block >= start || cursor.kind === 'replay'),
    );
    return {
      block,
      isActive: missingLabels(registered).length === 0,
      start,
      earliestBlock: this.settings.earliestBlock,
      awaitsHistory: history !== undefined,
      through: live?.through ?? -1,
      isCoreHere: unackedMs !== undefined,
      stall: (history ?? live)?.stall,
      depth: head >= block ? head - block : undefined,
    };
  }

  private batchFor(
    namespace: string,
    { key }: Subscription,
    { log }: ChainTransfer,
  ): Facts['batch'] {
    const { inHand, awaitsAck = false } = this.sessions.get(namespace)?.batch ?? {};
    return (
      inHand && {
        hasIt: inHand.logs.some(
          (one) =>
            positionOf(one.log) === positionOf(log) && subscriptionKeyOf(one.listener) === key,
        ),
        isSent: awaitsAck,
        seconds: Math.round((performance.now() - inHand.since) / 1000),
      }
    );
  }
}
