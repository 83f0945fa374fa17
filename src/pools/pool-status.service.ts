import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { POOL_LABELS } from '../erc1155/contract-abi.js';
import type { Address } from '../erc1155/values.js';
import type { CursorProgress } from '../events/cursor-progress.js';
import { EventSources } from '../events/event-sources.js';
import { CursorStore } from '../store/cursor-store.js';
import type { PastCursor } from '../store/cursor.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { layoutOf, type NamespaceView } from '../store/namespace-view.js';
import { OpenCursors } from '../store/open-cursors.js';
import { PoolList } from '../store/pool-list.js';
import type { Subscription } from '../store/subscriptions.js';
import type { HistoryStatus, PoolStatus } from './pool-status.dto.js';

const POOLS_AT_ONCE = 4;

export interface PoolListing {
  /** Oldest first. */
  pools: PoolStatus[];
  /** Those that have got a listener since. Its calls grow with their number, not with that of `pools`. */
  listAdded: (call: Call) => Promise<PoolStatus[]>;
}

/** What the blockchain connector says of a namespace's pools, and what this replica can add. */
@Injectable()
export class PoolStatusService {
  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly store: CursorStore,
    private readonly sources: EventSources,
  ) {}

  /** Oldest first. */
  async list(namespace: string, call: Call): Promise<PoolStatus[]> {
    return (await this.listing(namespace, call)).pools;
  }

  async listing(namespace: string, call: Call): Promise<PoolListing> {
    const view = await this.streams.find(namespace, call);
    const list = await PoolList.read(view.registry, this.api, call);
    const all = (): Subscription[] => [...list.subscriptions.values()];
    const known = new Set(all().flatMap(({ listeners }) => listeners.map(({ id }) => id)));
    const { newestId } = list;
    return {
      pools: await this.statusesOf(all(), view, call),
      listAdded: async (later) => {
        // From the same listener each time, so that a new pool which is deleted drops out.
        const listing = await list.listSince(newestId, later);
        list.adopt(listing);
        const ids = new Set(listing.newestFirst.flatMap(({ id }) => (known.has(id) ? [] : id)));
        const added = all().filter(({ listeners }) => listeners.some(({ id }) => ids.has(id)));
        if (added.length === 0) return [];
        return this.statusesOf(added, await this.streams.find(namespace, later), later);
      },
    };
  }

  private async statusesOf(
    subscriptions: Subscription[],
    view: NamespaceView,
    call: Call,
  ): Promise<PoolStatus[]> {
    const cursors = new OpenCursors();
    cursors.update((await this.store.list(view, call)).cursors, true);
    const liveListeners = await this.liveListeners(view, call);
    const events = this.sources.of(view.names.registry);
    const progress = this.sources.progressIn(view.names.registry);
    const head = events?.reader.head;

    const pools = subscriptions.filter(({ owner }) => owner.pool);
    return pLimit(POOLS_AT_ONCE).map(pools, async (subscription) => {
      const { contract, owner, listeners } = subscription;
      const live = cursors.liveOf(contract);
      const followed = live && progress.get(live.id);
      const states = view.marker
        ? [liveListeners.get(contract)]
        : await this.statesOf(subscription, call);
      const blocks = states.flatMap((state) => state?.block ?? []);
      if (live?.reader === 'node') blocks.push(Math.max(0, followed?.through ?? live.from - 1));
      const own = [...cursors.of(subscription), ...cursors.of(contract)];
      const histories = own
        .flatMap((one) => (one.role === 'backfill' && one.kinds !== 'creations' ? [one] : []))
        .sort((one, other) => other.kinds.localeCompare(one.kinds))
        .map((one) => historyStatus(one, progress.get(one.id), head));
      const stallCause =
        events?.poolLayout.stallFor(listeners.map(({ id }) => id)) ??
        own.map(({ id }) => progress.get(id)?.stall).find(Boolean);
      return {
        poolLocator: owner.pool?.locator ?? '',
        poolData: owner.poolData,
        layout: layoutOf(view),
        reader: live?.reader,
        block: blocks.length > 0 ? String(Math.min(...blocks)) : undefined,
        blocksBehind: lagOf(followed, head),
        catchingUp: states.some((state) => state?.catchingUp) || histories.some(isUnread),
        stalled: stallCause !== undefined,
        stallCause,
        unackedMs: events?.isConnected ? events.unackedMs : undefined,
        histories,
        missing: POOL_LABELS.filter((label) => !listeners.some((one) => one.label === label)),
      };
    });
  }

  private statesOf({ listeners }: Subscription, call: Call): Promise<(Listener | undefined)[]> {
    return Promise.all(listeners.map(({ id }) => this.api.getListener(id, call)));
  }

  private async liveListeners(
    { live }: NamespaceView,
    call: Call,
  ): Promise<Map<Address, Listener | undefined>> {
    const found = await pLimit(POOLS_AT_ONCE).map(live, async ([contract, stream]) => {
      const [listener] = await this.api.listListeners(stream.id, call, 1);
      return [contract, listener && (await this.api.getListener(listener.id, call))] as const;
    });
    return new Map(found);
  }
}

function historyStatus(
  cursor: PastCursor,
  progress?: CursorProgress,
  head?: number,
): HistoryStatus {
  return {
    events: cursor.kinds,
    reading: cursor.reading,
    state: stateOf(progress),
    block: String(Math.max(cursor.from, progress?.scanned ?? 0)),
    blocksBehind: lagOf(progress, head),
  };
}

function stateOf(progress?: CursorProgress): string {
  if (progress?.stall) return 'stalled';
  if (!progress?.hasBeenRead) return 'waiting';
  return progress.scanned >= (progress.target ?? 0) ? 'finishing' : 'reading';
}

function lagOf(progress?: CursorProgress, head?: number): number | undefined {
  return progress && head !== undefined ? Math.max(0, head - progress.scanned) : undefined;
}

function isUnread({ reading, state }: HistoryStatus): boolean {
  return reading === 'first' && state !== 'finishing';
}
