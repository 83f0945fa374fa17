import { Injectable } from '@nestjs/common';
import type { Call } from '../../blockchain/call.js';
import { OVERLAP } from '../../blockchain/streams/margins.js';
import type { Listener, Stream } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Transactions } from '../../blockchain/transactions/transactions.js';
import type { Address } from '../../erc1155/values.js';
import type { Cursor } from '../../store/cursor.js';
import { usesListeners, type Namespace } from '../../store/namespace-view.js';
import type { ListenerSet } from '../../store/pool-listeners.js';
import { startingAt, type ResumePoint } from '../../store/pool-records.js';
import { groupBy } from '../../validation/group-by.js';
import { resumePointOf } from '../cursors/resume-point.js';
import type { BacklogReader } from '../readers/streams/backlog-reader.js';
import type { Backlog } from '../readers/streams/backlog.js';
import {
  earlierStreamsOf,
  freshFromOf,
  parseEarlierCursor,
  pointOfListeners,
  startOf,
  type EarlierCursor,
} from './earlier-formats.js';

/** How an earlier connector has followed new blocks, in our terms. */
interface Following {
  cursors: Cursor[];
  /** The first block of creations that core has certainly not had. */
  creationsFrom: number;
}

interface Sources {
  backlogs: BacklogReader;
  /** Any creation up to this block may have been announced. Again, it would bring a deleted pool back. */
  lastConfirmed: number;
  call: Call;
}

/** Finds out where an earlier connector had got to with each pool. */
@Injectable()
export class EarlierProgress {
  constructor(
    private readonly api: StreamApi,
    private readonly transactions: Transactions,
  ) {}

  /**
   * @param view listed after `sets`, so that a whole set is never seen without its backfills
   * @returns by key, for those that it has begun to read
   */
  async of(
    sets: ListenerSet[],
    view: Namespace,
    backlogs: BacklogReader,
    call: Call,
  ): Promise<Map<string, ResumePoint>> {
    const points = new Map<string, ResumePoint>();
    if (sets.length === 0 || !usesListeners(view)) return points;
    const lastConfirmed = await this.transactions.lastConfirmedBlock(call);
    const { notes } = earlierStreamsOf(view);
    const listed = notes ? await this.api.listListeners(notes.id, call) : [];
    const noted = listed.flatMap((listener) => parseEarlierCursor(listener) ?? []);
    const listeners = sets.flatMap((set) => set.listeners);
    const [contracts, backlog] = await Promise.all([
      this.byContract(view, noted, { backlogs, lastConfirmed, call }),
      view.main.suspended ? undefined : backlogs.read(view.main, listeners),
    ]);

    const past = noted.filter(({ cursor }) => cursor.kind !== 'live');
    const pastBy = groupBy(past, ({ key, contract }) => key ?? contract);
    for (const set of sets) {
      const ways = [
        backlog && byListeners(set, backlog, lastConfirmed),
        contracts.get(set.contract),
      ];
      const following = ways.filter((way) => way !== undefined);
      // An activation adds its backfills before its last listener.
      if (following.length === 0 || !pointOfListeners(set, () => 0)) continue;
      const [own = [], shared = []] = [pastBy.get(set.key), pastBy.get(set.contract)];
      points.set(set.key, pointOf(set, following, [...own, ...shared]));
    }
    return points;
  }

  private async byContract(
    view: Namespace,
    noted: EarlierCursor[],
    sources: Sources,
  ): Promise<Map<Address, Following>> {
    const followed = new Map<Address, Following>();
    const { marker, live: streams } = earlierStreamsOf(view);
    if (!marker) return followed;
    // Lists are newest first, and the newest is the one that counts.
    const live = noted.filter(({ cursor }) => cursor.kind === 'live').reverse();
    const stored = new Map(live.map((one) => [one.contract, one]));
    for (const [contract, { cursor }] of stored)
      followed.set(contract, { cursors: [cursor], creationsFrom: cursor.from });

    const inUse = [...streams].filter(([contract]) => !stored.get(contract)?.isOnNode);
    await Promise.all(
      inUse.map(async ([contract, stream]) => {
        const found = await this.byLiveStream(
          stream,
          marker,
          stored.get(contract)?.cursor,
          sources,
        );
        if (found) followed.set(contract, found);
      }),
    );
    return followed;
  }

  /** @param stored format 3 has a cursor too, which lags behind its stream */
  private async byLiveStream(
    stream: Stream,
    marker: Stream,
    stored: Cursor | undefined,
    { backlogs, lastConfirmed, call }: Sources,
  ): Promise<Following | undefined> {
    const [listener] = await this.api.listListeners(stream.id, call, 1);
    if (!listener) return undefined;
    const backlog = await backlogs.read(stream, [listener]);
    const from = Math.max(backlog.firstBlockOf(listener, [listener]) ?? 0, stored?.from ?? 0);
    const fresh = stored && 'freshFrom' in stored ? stored.freshFrom : freshFromOf(listener);
    const live: Cursor = { kind: 'live', events: 'all', from, freshFrom: fresh };
    // Format 3 has records of the creations that core has had.
    if (stored) return { cursors: [live], creationsFrom: from };

    // Up to its bookmark, format 2 has made up for the blocks that evmconnect overlooked.
    const [{ fromBlock: watchedTo = Infinity } = {}] = await this.api.listListeners(
      marker.id,
      call,
      1,
    );
    const unwatched = Math.max(watchedTo - OVERLAP, listener.fromBlock ?? 0);
    return {
      cursors: [live, { kind: 'liveRecheck', events: 'all', from: unwatched }],
      creationsFrom: firstNewCreation([listener], backlog, lastConfirmed),
    };
  }
}

function byListeners(
  set: ListenerSet,
  backlog: Backlog,
  lastConfirmed: number,
): Following | undefined {
  const point = pointOfListeners(set, (one) => backlog.firstBlockOf(one, set.listeners));
  if (!point) return undefined;
  const { transfers, approvals, freshFrom } = point;
  return {
    cursors: [
      { kind: 'backfill', events: 'transfers', from: transfers, freshFrom: 0 },
      { kind: 'backfill', events: 'approvals', from: approvals, freshFrom },
    ],
    creationsFrom: firstNewCreation(set.listeners, backlog, lastConfirmed),
  };
}

function firstNewCreation(listeners: Listener[], backlog: Backlog, lastConfirmed: number): number {
  const unacked = Math.min(...listeners.map((one) => backlog.firstNewBlockOf(one)));
  return backlog.isExact ? unacked : Math.max(unacked, lastConfirmed + 1);
}

/** @param past its backfills and rechecks, before those that it shares */
function pointOf(set: ListenerSet, following: Following[], past: EarlierCursor[]): ResumePoint {
  const start = startOf(set) ?? 0;
  if (!set.owner.pool) {
    const unread = past.filter(({ cursor }) => cursor.kind === 'backfill');
    const blocks = [
      ...following.map((one) => one.creationsFrom),
      ...unread.map(({ cursor }) => cursor.from),
    ];
    return startingAt(Math.max(start, Math.min(...blocks)));
  }
  // Only a replay of its own may begin before the pool.
  const cursors = past.map(({ key, cursor }) =>
    !key && cursor.events === 'transfers'
      ? { ...cursor, from: Math.max(cursor.from, start) }
      : cursor,
  );
  const floor = { transfers: start, approvals: 0 };
  return resumePointOf({ floor }, [...cursors, ...following.flatMap((one) => one.cursors)]);
}
