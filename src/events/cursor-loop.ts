import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { withoutRetries } from '../blockchain/retry.js';
import type { Settings } from '../config/settings.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Address } from '../erc1155/values.js';
import {
  isFirstReading,
  keepsApprovalOrder,
  LABELS_OF,
  readsFirstApprovals,
  trails,
  type Cursor,
  type Stored,
} from '../store/cursor.js';
import type { PoolRegistry } from '../store/pool-registry.js';
import { kindsOf } from '../store/subscriptions.js';
import { groupBy } from '../validation/group-by.js';
import type { ChainReader, Query } from './chain-reader.js';
import { CursorProgress } from './cursor-progress.js';
import { firstBlockFor, type Claim, type LogRouter } from './log-router.js';
import { blockOf, positionOf, type Position } from './position.js';
import { SecondLooks } from './second-looks.js';

export interface LoopHooks {
  /** Up to which block the `pool` layout has delivered; undefined unless it is what runs. */
  poolLayoutThrough(): number | undefined;
  /** There is work for the next `step`. */
  wake(): void;
  onFailure(task: string, error: unknown): void;
}

/** One pass over a contract's logs, for cursors of one kind. */
interface Read {
  served: CursorProgress[];
  ended: AbortController;
  hurry: AbortController;
}

/** Backfills of up to this many blocks count as equally short. */
const SHORT_BACKFILL = 256;
const SAVES_AT_ONCE = 8;

/**
 * Serves a namespace's cursors: reads a page, routes it, waits for core's ack, moves the cursor. It
 * does no I/O of its own and has no timers. What it holds in memory decides only how many repeats
 * core gets, so it can be ended at any moment.
 */
export class CursorLoop {
  private readonly progress = new Map<Stored, CursorProgress>();
  /** By group. */
  private readonly reads = new Map<string, Read>();
  private readonly looks: SecondLooks;

  /** @param call ends every read when it is aborted */
  constructor(
    private readonly registry: PoolRegistry,
    private readonly reader: ChainReader,
    private readonly router: LogRouter,
    private readonly settings: Pick<Settings, 'earliestBlock' | 'feedQuietMs' | 'recheckMs'>,
    private readonly hooks: LoopHooks,
    private readonly call: Call,
  ) {
    this.looks = new SecondLooks(settings.recheckMs);
  }

  get all(): CursorProgress[] {
    return this.registry.cursors.all.map((cursor) => this.progressOf(cursor));
  }

  /** Up to which block a contract's new logs have been delivered; undefined while none are. */
  newBlocksThrough(contract: Address): number | undefined {
    const live = this.registry.cursors.liveOf(contract);
    if (!live) return this.hooks.poolLayoutThrough();
    return live.reader === this.reader.name ? this.progressOf(live).through : undefined;
  }

  /** To be called after each refresh of the registry. It also repeats the reads that have failed. */
  async step(): Promise<void> {
    const { cursors } = this.registry;
    for (const cursor of this.progress.keys())
      if (!cursors.has(cursor)) this.progress.delete(cursor);
    if (cursors.finished.size === 0) this.looks.forgetAllBut(cursors.all);
    try {
      await this.setTargets();
    } finally {
      this.startReads();
    }
    for (const one of this.all) {
      if (performance.now() - one.savedAt >= this.settings.feedQuietMs) await this.save(one);
    }
  }

  private progressOf(cursor: Stored): CursorProgress {
    const progress =
      this.progress.get(cursor) ?? new CursorProgress(cursor, this.settings.feedQuietMs);
    this.progress.set(cursor, progress);
    return progress;
  }

  /** A target is taken after the cursor's pools are known, so every later log has the live cursor. */
  private async setTargets(): Promise<void> {
    const open = this.all.filter(({ cursor }) => this.mayRead(cursor));
    const backfills = open.filter(
      ({ cursor, target }) => cursor.role === 'backfill' && target === undefined,
    );
    const rechecks = open.filter(({ cursor }) => cursor.role === 'recheck');
    const isLookDue = rechecks.length > 0 && this.looks.isDue;
    if (backfills.length === 0 && !isLookDue) return;

    const lastBlock = await this.reader.lastBlock(this.call);
    for (const one of backfills) {
      // The node that has just answered may be behind one that answered before.
      const live = this.registry.cursors.liveOf(one.cursor.contract);
      one.target = Math.max(lastBlock, live ? this.progressOf(live).through : -1);
    }
    if (!isLookDue) return;
    const { rechecks: due, target } = this.looks.take(rechecks, lastBlock);
    for (const one of due) {
      if (target > one.through || !this.trailsLiveCursor(one.cursor)) one.target ??= target;
    }
  }

  private mayRead(cursor: Stored): boolean {
    return this.registry.isInUse(cursor) && this.newBlocksThrough(cursor.contract) !== undefined;
  }

  private isReady({ cursor, target }: CursorProgress): boolean {
    if (!this.mayRead(cursor)) return false;
    if (cursor.role === 'live') return cursor === this.registry.cursors.liveOf(cursor.contract);
    if (target === undefined) return false;
    // An approval that is read again must not get ahead of earlier ones: the last of those would
    // stay current, since core ignores the second copy of this one.
    const mayGetAhead =
      cursor.role === 'backfill' && (cursor.kinds !== 'approvals' || isFirstReading(cursor));
    return mayGetAhead || (this.newBlocksThrough(cursor.contract) ?? -1) >= target;
  }

  private startReads(): void {
    const served = new Set<CursorProgress>();
    for (const read of this.reads.values()) {
      for (const one of read.served) served.add(one);
      if (!read.served.some((one) => this.isUnderWay(one))) read.ended.abort();
    }
    const waiting = this.all.filter((one) => !served.has(one) && this.isReady(one));
    for (const [group, cursors] of groupBy(waiting, (one) => this.groupOf(one))) {
      // The first read always finishes. The second is begun anew as further cursors come.
      const second = `${group},second`;
      const free = [group, second].find((key) => !this.reads.has(key));
      const read = { served: cursors, ended: new AbortController(), hurry: new AbortController() };
      if (free) void this.run(free, read);
      else this.reads.get(second)?.hurry.abort();
    }
  }

  /** So a thousand new pools share a few reads, and no short backfill waits for a long one. */
  private groupOf(one: CursorProgress): string {
    const { cursor, target = 0 } = one;
    if (cursor.role === 'live') return cursor.contract;
    const length = target - this.firstBlockOf(one);
    const magnitude = length <= SHORT_BACKFILL ? 0 : Math.floor(Math.log10(length));
    return [
      cursor.contract,
      cursor.role,
      cursor.kinds,
      cursor.reading,
      !cursor.subscription,
      magnitude,
    ].join();
  }

  private firstBlockOf({ cursor, from }: CursorProgress): number {
    const { kinds } = cursor;
    const audience = this.registry.audienceOf(cursor).filter((one) => kindsOf(one).includes(kinds));
    const start =
      kinds === 'all' ? 0 : Math.min(...audience.map((one) => firstBlockFor(cursor, kinds, one)));
    return Math.max(this.settings.earliestBlock, from, start);
  }

  private isUnderWay({ cursor, target }: CursorProgress): boolean {
    return this.registry.cursors.has(cursor) && (cursor.role === 'live' || target !== undefined);
  }

  private async run(group: string, read: Read): Promise<void> {
    this.reads.set(group, read);
    const end = (): void => read.ended.abort();
    this.call.signal.addEventListener('abort', end);
    try {
      this.call.signal.throwIfAborted();
      await this.serve(read, { ...this.call, signal: read.ended.signal });
      this.hooks.wake();
    } catch (error) {
      if (read.ended.signal.aborted || this.call.signal.aborted) return;
      for (const one of read.served) one.fail(error);
      this.hooks.onFailure('read the chain', error);
    } finally {
      this.call.signal.removeEventListener('abort', end);
      end();
      this.reads.delete(group);
    }
  }

  private async serve(read: Read, call: Call): Promise<void> {
    const { served } = read;
    const { contract, kinds, role } = (served[0] as CursorProgress).cursor;
    const isLive = role === 'live';
    const claims = served.map((one) => ({ one, from: one.from, claim: this.claimOf(one) }));
    const route = this.router.routeFor(
      contract,
      claims.map(({ claim }) => claim),
    );
    const query: Query = {
      contract,
      labels: LABELS_OF[kinds],
      from: Math.min(...served.map((one) => this.firstBlockOf(one))),
      isNew: served.some(({ cursor, hasBeenRead }) => isAwaited(cursor) && !hasBeenRead),
      isHurried: () => read.hurry.signal.aborted,
    };
    if (!isLive) {
      query.to = Math.max(...served.map(({ target = 0 }) => target));
      query.from = Math.min(query.from, query.to + 1);
      query.wants = (log) => this.router.hasRecipients(log, route);
      // After a crash, the live cursor would take an old approval that this leaves out for a new one.
      const live = this.registry.cursors.liveOf(contract);
      if (live) await this.save(this.progressOf(live));
    }

    let last: Position = '';
    for await (const page of this.reader.read(query, call)) {
      const newest = page.logs.at(-1);
      if (newest) {
        // Another replica may have activated a pool, and even finished its backfills.
        if (isLive) await this.registry.refresh(performance.now(), withoutRetries(call));
        if (!served.some((one) => this.isUnderWay(one))) return;
        for (const { logs, approvalsIn } of splitAtApprovals(page.logs)) {
          if (!(await this.saveFreshFrom(approvalsIn, served))) return;
          await this.router.deliver(logs, route, call.signal);
        }
        last = positionOf(newest);
      }
      call.signal.throwIfAborted();
      for (const { one, from, claim } of claims.filter(({ one }) => this.isUnderWay(one))) {
        // A reader may go on past the blocks that a cursor takes.
        one.advance(
          { ...page, through: Math.min(page.through, claim.to) },
          from,
          this.reader.margin,
        );
        // A live stream goes on where it was, which can be anywhere up to the head.
        const firstLook =
          isLive && this.reader.margin > 0 ? (this.reader.head ?? Infinity) + 1 : from;
        if (role !== 'recheck') this.looks.recordFirstLook(one.cursor, firstLook);
        if (!isLive && this.hasReachedTarget(one, last)) this.finish(one);
        else if (newest && this.needsPromptSave(one.cursor)) this.saveInBackground(one);
      }
      if (!served.some((one) => this.isUnderWay(one))) return;
    }
  }

  /**
   * Before core gets an approval of `block`. After a crash, an earlier one that the reader had omitted
   * would otherwise pass for a new one, and stay current, since core ignores the repeat of this one.
   * @returns false if a cursor has been replaced meanwhile
   */
  private async saveFreshFrom(block: number, served: CursorProgress[]): Promise<boolean> {
    const behind = served.filter(
      (one) =>
        one.cursor.freshFrom < block && keepsApprovalOrder(one.cursor) && this.isUnderWay(one),
    );
    await pLimit(SAVES_AT_ONCE).map(behind, async (one) => {
      one.freshFrom = Math.max(one.freshFrom, block);
      while (one.cursor.freshFrom < block && this.isUnderWay(one)) await this.save(one);
    });
    return behind.every((one) => this.isUnderWay(one));
  }

  private claimOf({ cursor, from, freshAtStart, target = Infinity }: CursorProgress): Claim {
    return {
      cursor,
      freshFrom: freshAtStart,
      from: cursor.role === 'live' ? 0 : from,
      to: readsFirstApprovals(cursor) ? Infinity : target,
      missedFrom: this.looks.missedFrom(cursor),
    };
  }

  /** @param last the last log that its read has delivered */
  private hasReachedTarget(one: CursorProgress, last: Position): boolean {
    const leftOut = readsFirstApprovals(one.cursor) && this.router.leftOut.get(one.cursor.contract);
    if (leftOut && leftOut.position > last) one.target = Math.max(one.target ?? 0, leftOut.block);
    // The live cursor has the rest of the block in which this one has caught up with it.
    const hasCaughtUp = leftOut && leftOut.position <= last && leftOut.block === one.target;
    return one.through >= (one.target ?? Infinity) - (hasCaughtUp ? 1 : 0);
  }

  private finish(one: CursorProgress): void {
    const { cursor } = one;
    one.target = undefined;
    if (this.trailsLiveCursor(cursor)) this.saveInBackground(one);
    else this.registry.cursors.finish(cursor, this.looks.successorOf(one));
  }

  private trailsLiveCursor(cursor: Cursor): boolean {
    const isFollowed = this.registry.cursors.liveOf(cursor.contract) !== undefined;
    return trails(cursor) && isFollowed && this.looks.areOn;
  }

  /** After a crash, what it has not stored is sent again. */
  private needsPromptSave(cursor: Cursor): boolean {
    // A live stream has a checkpoint of its own.
    return cursor.role === 'live' ? this.reader.margin === 0 : readsFirstApprovals(cursor);
  }

  private saveInBackground(one: CursorProgress): void {
    this.save(one).catch((error: unknown) => this.hooks.onFailure('store a cursor', error));
  }

  private save(one: CursorProgress): Promise<void> {
    const write = async (): Promise<void> => {
      one.savedAt = performance.now();
      while (!one.isSaved && this.registry.cursors.has(one.cursor)) {
        const { cursor, from, freshFrom } = one;
        await this.registry.move(cursor, { from, freshFrom }, withoutRetries(this.call));
      }
    };
    return one.saves.current(write);
  }
}

/** By a new pool, or by an operator. */
function isAwaited({ role, subscription }: Cursor): boolean {
  return role === 'backfill' && subscription !== undefined;
}

/** Runs of logs that each have the approvals of one block, or for -1 none. */
function splitAtApprovals(all: ChainLog[]): { logs: ChainLog[]; approvalsIn: number }[] {
  let run = { logs: [] as ChainLog[], approvalsIn: -1 };
  const runs = [run];
  for (const log of all) {
    const block = 'approved' in log.fields ? blockOf(log) : run.approvalsIn;
    if (block !== run.approvalsIn && run.approvalsIn >= 0)
      runs.push((run = { logs: [], approvalsIn: block }));
    run.approvalsIn = block;
    run.logs.push(log);
  }
  return runs;
}
