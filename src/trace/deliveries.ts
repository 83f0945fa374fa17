import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Settings } from '../config/settings.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import { blockOf, positionOf } from '../erc1155/position.js';
import { PoolProgresses, type PoolProgress } from '../events/pool-progress.js';
import type { AddressedLog } from '../events/sink.js';
import { Nodes } from '../node/nodes.js';
import { groupBy } from '../plumbing/group-by.js';
import { within } from '../plumbing/waiting.js';
import { AckedEvents, type Acked } from '../relay/acked-events.js';
import { Sessions } from '../socket/sessions.js';
import type { Namespace } from '../store/namespace-view.js';
import { missingLabels } from '../store/pool-listeners.js';
import { SubscriptionIndex } from '../store/subscription-index.js';
import { subscriptionKeyOf } from '../store/subscriptions.js';
import { deliveryOf, type Facts } from './delivery.js';
import { PoolDelivery } from './trace.schema.js';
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
    const pools = new SubscriptionIndex(all);
    const block = blockOf((transfers[0] as ChainTransfer).log);
    const confirmed = this.settings.rpc ? await this.isConfirmedOnNode(block) : isConfirmed;
    const acked = groupBy(this.acked.all, ({ transferId }) => transferId);

    return transfers.map((transfer) =>
      pools
        .holding(transfer.tokenId)
        .filter(({ registered }) => registered.contract === transfer.contract)
        .map((progress) => {
          const { pool, poolData } = progress.owner;
          const poolLocator = pool.locator;
          const isOfPool = (one: Acked): boolean =>
            one.poolLocator === poolLocator && one.poolData === poolData;
          const isAcked = acked.get(transfer.eventId)?.some(isOfPool) ?? false;
          const batch = this.batchFor(namespace, progress.registered.key, transfer.log);
          const facts = { ...this.readingOf(progress, block), isAcked, batch };
          const delivery = deliveryOf({ ...facts, isConfirmed: confirmed });
          return { namespace, poolLocator, poolData, ...delivery };
        }),
    );
  }

  private isConfirmedOnNode(block: number): Promise<boolean | undefined> {
    const lastBlock = within(NODE_DEADLINE_MS, this.nodes.lastBlock());
    return lastBlock.then((last) => block <= last).catch(() => undefined);
  }

  private readingOf(progress: PoolProgress, block: number): Omit<Facts, 'isAcked' | 'batch'> {
    const { registered, owner, live, histories, head = -1, unackedMs } = progress;
    const floor = 'floor' in registered ? registered.floor.transfers : 0;
    const start = owner.pool.block === 'latest' ? floor : Number(owner.pool.block ?? 0);
    const unread = histories.filter(
      (one) => one.cursor.events === 'transfers' && one.through < block,
    );
    const history = unread.find(({ cursor }) => block >= start || cursor.kind === 'replay');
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

  private batchFor(namespace: string, key: string, log: ChainLog): Facts['batch'] {
    const { inHand, awaitsAck: isSent = false } = this.sessions.get(namespace)?.relay ?? {};
    if (!inHand) return undefined;
    const isIt = (one: AddressedLog): boolean =>
      positionOf(one.log) === positionOf(log) && subscriptionKeyOf(one.listener) === key;
    const seconds = Math.round((performance.now() - inHand.since) / 1000);
    return { hasIt: inHand.logs.some(isIt), isSent, seconds };
  }
}
