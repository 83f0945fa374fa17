import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { CursorProgress } from '../events/cursor-progress.js';
import { EventSources } from '../events/event-sources.js';
import { blockOf, positionOf } from '../events/position.js';
import { NodeReader } from '../events/readers/node-reader.js';
import { Sessions } from '../socket/sessions.js';
import { CursorStore } from '../store/cursor-store.js';
import { isReplay } from '../store/cursor.js';
import { layoutOf, type Namespace } from '../store/namespace-view.js';
import { subscriptionKeyOf, subscriptionsOf, type Subscription } from '../store/subscriptions.js';
import { deliveryOf, type Facts } from './delivery.js';
import type { PoolDelivery } from './trace.dto.js';
import type { Moved } from './transfers-in.js';

/** Gives an answer for each pool of one namespace that covers a transfer. */
export type PoolsCovering = (transfer: Moved) => PoolDelivery[];

/** Finds out how far transfers have got on their way to core. */
@Injectable()
export class Deliveries {
  private readonly acked = new LRUCache<string, true>({ max: 10_000 });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly store: CursorStore,
    private readonly sources: EventSources,
    private readonly node: NodeReader,
    private readonly sessions: Sessions,
  ) {
    sessions.acks.subscribe((events) => {
      for (const { data } of events)
        if ('amount' in data) this.acked.set(keyOf(data.id, data.poolLocator, data.poolData), true);
    });
  }

  /** @param isConfirmed what evmconnect says of the transaction, if it has sent it */
  async in(view: Namespace, isConfirmed: boolean | undefined, call: Call): Promise<PoolsCovering> {
    const { namespace } = view.names;
    const listeners = await this.api.listListeners(view.registry.id, call);
    const subscriptions = [...subscriptionsOf(listeners.reverse()).values()];
    const cursors = await this.cursorsOf(view, call);
    const isReadFromNode = this.settings.rpc && layoutOf(view) === 'contract';
    const confirmed = isReadFromNode
      ? await this.node.lastBlock().catch(() => undefined)
      : undefined;

    return (transfer) =>
      subscriptions.flatMap((subscription) => {
        const { pool, poolData } = subscription.owner;
        const { contract, tokenId, log } = transfer;
        if (!pool || subscription.contract !== contract) return [];
        if (tokenId < pool.startId || tokenId > pool.endId) return [];
        const facts = {
          ...this.readingOf(view, subscription, cursors, blockOf(log)),
          ...this.relayingOf(namespace, subscription, transfer),
          isConfirmed: isReadFromNode ? isAtMost(blockOf(log), confirmed) : isConfirmed,
        };
        return { namespace, poolLocator: pool.locator, poolData, ...deliveryOf(facts) };
      });
  }

  /** As far as this replica has come with each, or else as it is stored. */
  private async cursorsOf(view: Namespace, call: Call): Promise<CursorProgress[]> {
    const { cursors } = await this.store.list(view, call);
    const served = this.sources.of(view.names.registry)?.cursors ?? [];
    const byId = new Map(served.map((one) => [one.cursor.id, one]));
    return cursors.map((one) => byId.get(one.id) ?? new CursorProgress(one, 0));
  }

  private readingOf(
    view: Namespace,
    { key, contract, isActive, listeners, start: stored = 0 }: Subscription,
    cursors: CursorProgress[],
    block: number,
  ): Omit<Facts, 'isAcked' | 'batch'> {
    const events = this.sources.of(view.names.registry);
    const start = Math.max(stored, this.settings.earliestBlock);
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
      awaitsHistory: history !== undefined,
      through: (layoutOf(view) === 'pool' ? events?.poolLayout.through : live?.through) ?? -1,
      isCoreHere: events?.isConnected ?? false,
      stall: (history ?? live)?.stall ?? events?.poolLayout.stallFor(listeners.map(({ id }) => id)),
      depth: head >= block ? head - block : undefined,
    };
  }

  private relayingOf(
    namespace: string,
    { key, owner: { pool, poolData } }: Subscription,
    { eventId, log }: Moved,
  ): Pick<Facts, 'isAcked' | 'batch'> {
    const { inHand, awaitsAck = false } = this.sessions.get(namespace)?.batch ?? {};
    const batch = inHand && {
      hasIt: inHand.logs.some(
        (one) => positionOf(one.log) === positionOf(log) && subscriptionKeyOf(one.listener) === key,
      ),
      isSent: awaitsAck,
      seconds: Math.round((performance.now() - inHand.since) / 1000),
    };
    return { isAcked: this.acked.has(keyOf(eventId, pool?.locator, poolData)), batch };
  }
}

function keyOf(eventId: string, poolLocator = '', poolData = ''): string {
  return `${eventId} ${poolData} ${poolLocator}`;
}

function isAtMost(block: number, last?: number): boolean | undefined {
  return last === undefined ? undefined : block <= last;
}
