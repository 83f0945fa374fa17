import type { Call } from '../../blockchain/call.js';
import { OVERLAP } from '../../blockchain/streams/margins.js';
import type { Listener } from '../../blockchain/streams/records.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import { groupBy } from '../../plumbing/group-by.js';
import type { Cursor } from '../../store/cursor.js';
import { usesListeners, type Namespace } from '../../store/namespace-view.js';
import type { ListenerSet } from '../../store/pool-listeners.js';
import { backfillsFrom, startingAt, type ResumePoint } from '../../store/pool-records.js';
import { resumePointOf } from '../cursors/resume-point.js';
import type { BacklogReader } from '../readers/streams/backlog-reader.js';
import type { Backlog } from '../readers/streams/backlog.js';
import {
  earlierStreamsOf,
  firstBlockIn,
  parseNote,
  pointOfListeners,
  type Note,
} from './earlier-formats.js';

/** How an earlier connector has followed new blocks, in our terms. */
interface Following {
  cursors: Cursor[];
  /** The first block of creations that core has certainly not had. */
  creationsFrom: number;
}

/** Finds out where an earlier connector had got to with each pool. */
export class EarlierProgress {
  /** @param lastConfirmed any creation up to this block may have been announced */
  constructor(
    private readonly api: StreamApi,
    private readonly backlogs: BacklogReader,
    private readonly lastConfirmed: number,
    private readonly call: Call,
  ) {}

  /**
   * @param view listed after `sets`, so that a whole set is never seen without its backfills
   * @returns by key, for those that it has begun to read
   */
  async of(sets: ListenerSet[], view: Namespace): Promise<Map<string, ResumePoint>> {
    const points = new Map<string, ResumePoint>();
    if (sets.length === 0 || !usesListeners(view)) return points;
    const earlier = earlierStreamsOf(view);
    const listed = earlier.notes ? await this.api.listListeners(earlier.notes.id, this.call) : [];
    const noted = listed.flatMap((listener) => parseNote(listener) ?? []);
    const listeners = sets.flatMap((set) => set.listeners);
    const [contracts, backlog] = await Promise.all([
      this.byContract(view, noted),
      view.main.suspended ? undefined : this.backlogs.read(view.main, listeners),
    ]);

    const past = noted.filter(({ cursor }) => cursor.kind !== 'live');
    const pastBy = groupBy(past, ({ key, contract }) => key ?? contract);
    for (const set of sets) {
      const ways = [backlog && this.byListeners(set, backlog), contracts.get(set.contract)];
      const following = ways.filter((way) => way !== undefined);
      // An activation adds its backfills before its last listener.
      if (following.length === 0 || !pointOfListeners(set, () => 0)) continue;
      const [own = [], shared = []] = [pastBy.get(set.key), pastBy.get(set.contract)];
      points.set(set.key, pointOf(set, following, [...own, ...shared]));
    }
    return points;
  }

  private async byContract(view: Namespace, noted: Note[]): Promise<Map<string, Following>> {
    const { marker, live } = earlierStreamsOf(view);
    const followed = new Map<string, Following>();
    if (!marker) return followed;
    // Lists are newest first, and the newest is the one that counts.
    const cursors = noted.filter(({ cursor }) => cursor.kind === 'live').reverse();
    for (const { contract, cursor } of cursors) followed.set(contract, startingWith(cursor));
    const [bookmark] = await this.api.listListeners(marker.id, this.call, 1);
    const readings = live.map(async (stream) => {
      const [listener] = await this.api.listListeners(stream.id, this.call, 1);
      const stored = cursors.findLast(({ contract }) => contract === listener?.address);
      if (!listener?.address || stored?.isOnNode) return;
      const backlog = await this.backlogs.read(stream, [listener]);
      const following = this.byLiveStream(listener, backlog, stored?.cursor, bookmark);
      followed.set(listener.address, following);
    });
    await Promise.all(readings);
    return followed;
  }

  /** @param stored format 3 has a cursor too, which lags behind its stream */
  private byLiveStream(
    listener: Listener,
    backlog: Backlog,
    stored?: Cursor,
    bookmark?: Listener,
  ): Following {
    const from = backlog.firstBlockOf(listener, [listener]) ?? 0;
    if (stored) return startingWith({ ...stored, from: Math.max(from, stored.from) });
    // Up to its bookmark, format 2 has made up for the blocks that evmconnect overlooked.
    const watchedTo = (bookmark?.fromBlock ?? Infinity) - OVERLAP;
    const cursors: Cursor[] = [
      { kind: 'live', events: 'all', from, freshFrom: Number(listener.name.split('|')[2]) || 0 },
      { kind: 'liveRecheck', events: 'all', from: Math.max(watchedTo, listener.fromBlock ?? 0) },
    ];
    return { cursors, creationsFrom: this.firstNewCreation([listener], backlog) };
  }

  private byListeners(set: ListenerSet, backlog: Backlog): Following | undefined {
    const point = pointOfListeners(set, (one) => backlog.firstBlockOf(one, set.listeners));
    const unacked = pointOfListeners(set, (one) => backlog.firstUnackedBlockOf(one, set.listeners));
    if (!point) return undefined;
    const from = { ...point, freshFrom: (unacked ?? point).approvals };
    const creationsFrom = this.firstNewCreation(set.listeners, backlog);
    return { cursors: backfillsFrom(from, ['transfers', 'approvals']), creationsFrom };
  }

  /** One that is announced again would bring a deleted pool back. */
  private firstNewCreation(listeners: Listener[], backlog: Backlog): number {
    const unacked = Math.min(...listeners.map((one) => backlog.firstNewBlockOf(one, listeners)));
    return backlog.isExactFor(listeners) ? unacked : Math.max(unacked, this.lastConfirmed + 1);
  }
}

/** A live cursor is exact, or its connector has records of the creations that core has had. */
function startingWith(cursor: Cursor): Following {
  return { cursors: [cursor], creationsFrom: cursor.from };
}

/** @param past its backfills and rechecks, before those that it shares */
function pointOf(set: ListenerSet, following: Following[], past: Note[]): ResumePoint {
  const start = firstBlockIn(set) ?? 0;
  if (!set.owner.pool) {
    const unread = past.flatMap(({ cursor }) => (cursor.kind === 'backfill' ? cursor.from : []));
    const from = Math.min(...following.map((one) => one.creationsFrom), ...unread);
    return startingAt(Math.max(start, from));
  }
  // Only a replay of its own may begin before the pool.
  const cursors = past.map(({ key, cursor }) => {
    const first = !key && cursor.events === 'transfers' ? start : 0;
    return { ...cursor, from: Math.max(cursor.from, first) };
  });
  const floor = { transfers: start, approvals: 0 };
  return resumePointOf({ floor }, [...cursors, ...following.flatMap((one) => one.cursors)]);
}
