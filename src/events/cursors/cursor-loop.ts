import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import { groupBy } from '../../plumbing/group-by.js';
import type { Due, Recheck } from '../../store/cursor.js';
import { floorOf } from '../../store/pool-records.js';
import { CURSOR_KINDS, isApprovalsBackfill } from './cursor-kinds.js';
import type { CursorProgress } from './cursor-progress.js';
import { CursorRead, SAVES_AT_ONCE, type ReadContext } from './cursor-read.js';

/** Backfills of up to this many blocks count as equally short. */
const SHORT_BACKFILL = 256;
/** With rechecks off, a few are still made, and need not wait. */
const SHORTEST_ROUND_MS = 1000;

/**
 * Decides which of a namespace's cursors are read, how far, and which share a read. It has no timers.
 * What it holds in memory decides only how many repeats core gets, so it can be ended at any moment.
 */
export class CursorLoop {
  /** By group. */
  private readonly reads = new Map<string, CursorRead>();
  /** All rechecks are due together, so that they can share reads. */
  private nextRound: Due = { through: -1, at: 0 };

  /** @param call ends every read when it is aborted */
  constructor(
    private readonly context: ReadContext,
    private readonly call: Call,
  ) {}

  /** To be called after each refresh of the records. It also repeats the reads that have failed. */
  async step(): Promise<void> {
    const { cursors, settings } = this.context;
    try {
      await this.setTargets();
    } finally {
      this.startReads();
    }
    const due = cursors.records.filter((record) => record.isDue(settings.feedQuietMs));
    await pLimit(SAVES_AT_ONCE).map(due, (record) => record.save(this.call));
  }

  /** A target is taken after the cursor's pool is known, so the live cursor brings it every later log. */
  private async setTargets(): Promise<void> {
    const followed = this.context.cursors.all.filter((one) => this.liveFor(one));
    const byTarget = groupBy(followed, ({ cursor }) => CURSOR_KINDS[cursor.kind].target);
    const toHead = byTarget.get('head')?.filter(({ target }) => target === undefined) ?? [];
    const rechecks = byTarget.get('earlier head') ?? [];
    const isRound = rechecks.length > 0 && Date.now() >= this.nextRound.at;
    if (toHead.length > 0 || isRound) {
      const lastBlock = await this.context.reader.lastBlock(this.call);
      // The node that has just answered may be behind one that answered before.
      for (const one of toHead) one.target = Math.max(lastBlock, this.liveFor(one)?.through ?? -1);
      // Each round reads up to where the chain was at the one before: too early, it would miss the same.
      const at = Date.now() + Math.max(this.context.settings.recheckMs / 2, SHORTEST_ROUND_MS);
      if (isRound) this.nextRound = { through: lastBlock, at };
    }
    for (const one of rechecks) {
      if (isRound) this.plan(one);
      const { due } = one.cursor as Recheck;
      // One that is later than the next round was planned with a longer RECHECK_SECONDS, or by another clock.
      if (due && (due.at <= Date.now() || due.at > this.nextRound.at)) one.target ??= due.through;
    }
  }

  private plan(recheck: CursorProgress): void {
    const hasWork = this.nextRound.through > recheck.through || !this.isLasting(recheck);
    if (hasWork) (recheck.cursor as Recheck).due ??= this.nextRound;
  }

  private startReads(): void {
    for (const read of this.reads.values()) if (!read.isNeeded) read.end();
    const served = new Set([...this.reads.values()].flatMap((read) => read.served));
    const waiting = this.context.cursors.all.filter((one) => !served.has(one) && this.isReady(one));
    for (const [group, cursors] of groupBy(waiting, (one) => this.groupOf(one))) {
      // The first read always finishes. The second is begun anew as further cursors come.
      const second = `${group},second`;
      const free = [group, second].find((key) => !this.reads.has(key));
      if (free) void this.run(free, cursors);
      else (this.reads.get(second) as CursorRead).isHurried = true;
    }
  }

  private isReady(one: CursorProgress): boolean {
    const { cursor, target } = one;
    const live = this.liveFor(one);
    if (one === live) return true;
    if (!live || target === undefined) return false;
    // An approval that is read again must not get ahead of earlier ones: the last of those would
    // stay current, since core ignores the second copy of this one.
    const mayGetAhead =
      cursor.kind === 'backfill' || (cursor.kind === 'replay' && cursor.events === 'transfers');
    return mayGetAhead || live.through >= target;
  }

  /** So a thousand new pools share a few reads, and no short backfill waits for a long one. */
  private groupOf({ holder, cursor, target }: CursorProgress): string {
    const from = Math.max(cursor.from, this.context.settings.earliestBlock);
    const length = (target ?? from) - from;
    const magnitude = length <= SHORT_BACKFILL ? 0 : Math.floor(Math.log10(length));
    return [holder.record.contract, cursor.kind, cursor.events, magnitude].join();
  }

  private async run(group: string, served: CursorProgress[]): Promise<void> {
    const read = new CursorRead(served, this.context, (one) => this.finish(one), this.call);
    this.reads.set(group, read);
    const isComplete = await read.run();
    this.reads.delete(group);
    if (isComplete) this.context.hooks.wake();
  }

  private finish(one: CursorProgress): void {
    const { holder, cursor } = one;
    one.target = undefined;
    if (cursor.kind === 'liveRecheck' && this.isLasting(one)) {
      cursor.due = undefined;
      this.plan(one);
      return;
    }
    holder.finish(one);
    const { record } = holder;
    if (cursor.kind !== 'backfill' || record.kind !== 'pool') return;
    const hasRechecks = this.context.settings.recheckMs > 0;
    const from = hasRechecks ? floorOf(record, cursor.events) : cursor.from;
    // Another replica may still leave approvals to this backfill, and crash before it has read them.
    if (hasRechecks || isApprovalsBackfill(cursor))
      holder.add({ kind: 'backfillRecheck', events: cursor.events, from });
  }

  private isLasting({ cursor }: CursorProgress): boolean {
    return cursor.kind === 'liveRecheck' && this.context.settings.recheckMs > 0;
  }

  private liveFor({ holder }: CursorProgress): CursorProgress | undefined {
    return this.context.cursors.liveOf(holder.record.contract);
  }
}
