import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { CursorProgress } from '../events/cursor-progress.js';
import { EventSources } from '../events/event-sources.js';
import { blockOf, positionOf } from '../events/position.js';
import { NodeReader } from '../events/readers/node-reader.js';
import { AckedEvents } from '../relay/acked-events.js';
import { Sessions } from '../socket/sessions.js';
import { CursorStore } from '../store/cursor-store.js';
import { isReplay } from '../store/cursor.js';
import { layoutOf, type Namespace } from '../store/namespace-view.js';
import { PoolList } from '../store/pool-list.js';
import { poolKeyOf } from '../store/pool-ref.js';
import type { Owner, Subscription } from '../store/subscriptions.js';
import { deliveryOf, type Facts } from './delivery.js';
import type { PoolDelivery } from './trace.dto.js';
import type { ChainTransfer } from './transfers-in.js';

/** Finds out how far transfers have got on their way to core. */
@Injectable()
export class Deliveries {
  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly store: CursorStore,
    private readonly sources: EventSources,
    private readonly node: NodeReader,
    private readonly sessions: Sessions,
    private readonly acked: AckedEvents,
  ) {}

  /**
   * For each of a transaction's transfers, an answer for each pool of the namespace that covers it.
   * @param isConfirmed what evmconnect says of the transaction, if it has sent it
   */
  async in(
    view: Namespace,
    transfers: ChainTransfer[],
    isConfirmed: boolean | undefined,
    call: Call,
  ): Promise<PoolDelivery[][]> {
    const { namespace } = view.names;
    const { subscriptions } = await PoolList.read(view.registry, this.api, call);
    const concerned = [...subscriptions.values()].filter((one) =>
      transfers.some((transfer) => covers(one, transfer)),
    );
    const block = blockOf((transfers[0] as ChainTransfer).log);
    const cursors = concerned.length > 0 ? await this.cursorsOf(view, call) : [];
    const isReadFromNode = this.settings.rpc && layoutOf(view) === 'contract';
    const confirmed = isReadFromNode ? await this.isConfirmedOnNode(block) : isConfirmed;
    const answers = transfers.map((): PoolDelivery[] => []);
    for (const subscription of concerned) {
      const { pool, poolData } = subscription.owner;
      if (!pool) continue;
      const reading = await this.readingOf(view, subscription, cursors, block, call);
      const poolLocator = pool.locator;
      const acked = new Set(
        this.acked.all
          .filter((one) => one.poolLocator === poolLocator && one.poolData === poolData)
          .map(({ transferId }) => transferId),
      );
      for (const [position, transfer] of transfers.entries()) {
        if (!covers(subscription, transfer)) continue;
        const { state, summary, next } = deliveryOf({
          ...reading,
          isConfirmed: confirmed,
          isAcked: acked.has(transfer.eventId),
          batch: this.batchFor(namespace, subscription, transfer),
        });
        answers[position]?.push({ namespace, poolLocator, poolData, state, summary, next });
      }
    }
    return answers;
  }

  private isConfirmedOnNode(block: number): Promise<boolean | undefined> {
    return this.node.lastBlock().then(
      (last) => block <= last,
      () => undefined,
    );
  }

  /** As far as this replica has come with each, or else as it is stored. */
  private async cursorsOf(view: Namespace, call: Call): Promise<CursorProgress[]> {
    const { cursors } = await this.store.list(view, call);
    const progress = this.sources.progressIn(view.names.registry);
    return cursors.map((one) => progress.get(one.id) ?? new CursorProgress(one, 0));
  }

  private async readingOf(
    view: Namespace,
    { key, contract, isActive, listeners, start = 0 }: Subscription,
    cursors: CursorProgress[],
    block: number,
    call: Call,
  ): Promise<Omit<Facts, 'isAcked' | 'batch'>> {
    const events = this.sources.of(view.names.registry);
    const own = cursors.filter(
      ({ cursor }) => cursor.contract === contract && (cursor.subscription ?? key) === key,
    );
    const live = own.find(({ cursor }) => cursor.role === 'live');
    const history = own.find(
      ({ cursor, through }) =>
        cursor.role === 'backfill' &&
        cursor.kinds === 'transfers' &&
        through < block &&
        (block >= start || isReplay(cursor)),
    );
    const { head = -1 } = events?.reader ?? {};
    return {
      block,
      isActive,
      start,
      earliestBlock: this.settings.earliestBlock,
      awaitsHistory: history !== undefined,
      through:
        layoutOf(view) === 'pool'
          ? Math.min(events?.poolLayout.through ?? -1, await this.scannedBy(listeners, call))
          : (live?.through ?? -1),
      isCoreHere: events?.isConnected ?? false,
      stall: (history ?? live)?.stall ?? events?.poolLayout.stallFor(listeners.map(({ id }) => id)),
      depth: head >= block ? head - block : undefined,
    };
  }

  /** A pool's listeners can be far behind the others of their stream. */
  private async scannedBy(listeners: Listener[], call: Call): Promise<number> {
    const states = await Promise.all(listeners.map(({ id }) => this.api.getListener(id, call)));
    return Math.min(...states.map((one) => (one?.catchingUp ? -1 : (one?.block ?? -1))));
  }

  private batchFor(
    namespace: string,
    { owner }: Subscription,
    { log }: ChainTransfer,
  ): Facts['batch'] {
    const { inHand, awaitsAck = false } = this.sessions.get(namespace)?.batch ?? {};
    return (
      inHand && {
        hasIt: inHand.logs.some(
          (one) => positionOf(one.log) === positionOf(log) && isSamePool(one.listener, owner),
        ),
        isSent: awaitsAck,
        seconds: Math.round((performance.now() - inHand.since) / 1000),
      }
    );
  }
}

function isSamePool(one: Owner, other: Owner): boolean {
  if (!one.pool || !other.pool) return false;
  return poolKeyOf(one.pool, one.poolData) === poolKeyOf(other.pool, other.poolData);
}

function covers({ contract, owner: { pool } }: Subscription, transfer: ChainTransfer): boolean {
  const { tokenId } = transfer;
  return (
    !!pool && contract === transfer.contract && pool.startId <= tokenId && tokenId <= pool.endId
  );
}
