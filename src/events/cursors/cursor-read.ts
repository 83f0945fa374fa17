import pLimit from 'p-limit';
import { withoutRetries, type Call } from '../../blockchain/call.js';
import type { Settings } from '../../config/settings.js';
import type { ChainLog } from '../../erc1155/decode-log.js';
import { blockOf, positionOf, type Position } from '../../erc1155/position.js';
import { LABELS_OF } from '../../store/cursor.js';
import { messageOf } from '../../validation/invalid-input.js';
import type { ChainReader, Digest, Page, Query } from '../chain-reader.js';
import { CURSOR_KINDS, isApprovalsBackfill } from './cursor-kinds.js';
import type { CursorProgress } from './cursor-progress.js';
import { routeOf, type Claim, type LogRouter } from './log-router.js';
import type { OpenCursors } from './open-cursors.js';

export interface ReadContext {
  cursors: OpenCursors;
  reader: ChainReader;
  router: LogRouter;
  settings: Pick<Settings, 'earliestBlock' | 'feedQuietMs' | 'recheckMs'>;
  hooks: {
    /** There is work for the loop's next step. */
    wake(): void;
    reportFailure(task: string, error: unknown): void;
  };
}

export const SAVES_AT_ONCE = 8;

/**
 * One pass over a contract's logs, for cursors of one kind: it reads a page, routes it, waits for
 * core's ack, and only then moves the cursors.
 */
export class CursorRead {
  /** Others wait for it to end. */
  isHurried = false;
  private readonly first = this.served[0] as CursorProgress;
  private readonly contract = this.first.holder.record.contract;
  private readonly claims = this.served.map((progress): Claim => ({
    progress,
    from: progress.cursor.from,
    // Until it has caught up, the live cursor leaves new approvals to it.
    to: isApprovalsBackfill(progress.cursor) ? Infinity : (progress.target ?? Infinity),
  }));
  private readonly route = routeOf(this.contract, this.claims);
  private readonly ended = new AbortController();
  private lastDelivered: Position = '';

  /** @param onTarget is called for each cursor that has reached its target */
  constructor(
    readonly served: CursorProgress[],
    private readonly context: ReadContext,
    private readonly onTarget: (one: CursorProgress) => void,
    private readonly lifetime: Call,
  ) {}

  get isNeeded(): boolean {
    return this.served.some((one) => this.isUnderWay(one));
  }

  end(): void {
    this.ended.abort();
  }

  /** @returns false if it has failed, or has been ended */
  async run(): Promise<boolean> {
    const { lifetime, context } = this;
    const end = (): void => this.end();
    lifetime.signal.addEventListener('abort', end);
    try {
      lifetime.signal.throwIfAborted();
      await this.serve({ ...lifetime, signal: this.ended.signal });
      return true;
    } catch (error) {
      if (this.ended.signal.aborted || lifetime.signal.aborted) return false;
      for (const one of this.served) one.fail(messageOf(error), context.settings.feedQuietMs);
      context.hooks.reportFailure('read the chain', error);
      return false;
    } finally {
      lifetime.signal.removeEventListener('abort', end);
      end();
    }
  }

  private get isLive(): boolean {
    return this.first.cursor.kind === 'live';
  }

  private async serve(call: Call): Promise<void> {
    const { cursors, reader } = this.context;
    // After a crash, the live cursor would take an old approval that this leaves out for a new one.
    if (!this.isLive) await cursors.liveOf(this.contract)?.holder.save(this.lifetime);
    for await (const page of reader.read(this.query(), call)) {
      if (page.logs.length > 0) await this.deliver(page.logs, call);
      call.signal.throwIfAborted();
      for (const claim of this.claims)
        if (this.isUnderWay(claim.progress)) this.advance(claim, page);
      if (!this.isNeeded) return;
    }
  }

  private query(): Query {
    const { contract, first, served, context } = this;
    const { kind, events } = first.cursor;
    const from = Math.min(...this.claims.map((claim) => claim.from));
    const query: Query = {
      contract,
      labels: LABELS_OF[events],
      from: Math.max(from, context.settings.earliestBlock),
      isNew: first.role === 'backfill' && served.some(({ hasBeenRead }) => !hasBeenRead),
      isHurried: () => this.isHurried,
      reached: context.cursors.liveOf(contract)?.through,
      consumer: context.cursors.list.stream.name,
      reading: CURSOR_KINDS[kind].reading,
    };
    if (first.cursor.kind === 'live') return { ...query, anchor: first.cursor.anchor };
    const to = Math.max(...served.map(({ target = 0 }) => target));
    const wants = (log: ChainLog): boolean => context.router.hasRecipients(log, this.route);
    // An approval that did not hold at first is offered again.
    const isOfTransfers = events !== 'approvals' && context.settings.recheckMs > 0;
    const givesDigests = isOfTransfers && kind === 'backfill';
    const delivered =
      isOfTransfers && kind === 'backfillRecheck' ? this.commonDigests() : undefined;
    return { ...query, from: Math.min(query.from, to + 1), to, wants, givesDigests, delivered };
  }

  private commonDigests(): Digest[] {
    return this.served.reduce((common, { holder }) => {
      const own = new Set(holder.digests);
      return common.filter((one) => own.has(one));
    }, this.first.holder.digests);
  }

  private async deliver(logs: ChainLog[], call: Call): Promise<void> {
    const { cursors, router } = this.context;
    // Another replica may have activated a pool, and even finished its backfills.
    if (this.isLive) await cursors.list.refresh(withoutRetries(call));
    for (const { run, approvalsIn } of splitAtApprovals(logs)) {
      if (approvalsIn >= 0) await this.saveFreshFrom(approvalsIn);
      if (!this.isNeeded) return;
      await router.deliver(run, this.route, call.signal);
    }
    this.lastDelivered = positionOf(logs.at(-1) as ChainLog);
  }

  private async saveFreshFrom(block: number): Promise<void> {
    const underWay = this.served.filter((one) => this.isUnderWay(one));
    await pLimit(SAVES_AT_ONCE).map(underWay, (one) => one.saveFreshFrom(block, this.lifetime));
  }

  private advance({ progress, from, to }: Claim, page: Page): void {
    const { reader, settings, hooks } = this.context;
    const { holder, cursor, role } = progress;
    const isFirstAnchor = cursor.kind === 'live' && !cursor.anchor && !!page.anchor;
    // A reader may go on past the blocks that a cursor takes.
    const taken = { ...page, through: Math.min(page.through, to) };
    progress.advance(taken, from, reader.margin, settings.feedQuietMs);
    holder.digests.push(...(page.digests ?? []).filter((digest) => digest.from >= from));

    // A live stream goes on from a checkpoint of its own, which can be anywhere up to the head.
    const isOnLiveStream = this.isLive && reader.margin > 0;
    const readFrom = isOnLiveStream ? (reader.head ?? Infinity) + 1 : from;
    if (role !== 'recheck' && settings.recheckMs > 0 && !holder.firstReadFrom.has(cursor.events))
      holder.firstReadFrom.set(cursor.events, readFrom);

    if (this.hasReachedTarget(progress)) this.onTarget(progress);
    else if (this.isLive && !isOnLiveStream && (page.logs.length > 0 || isFirstAnchor)) {
      // After a crash, what has not been stored is sent again.
      const saved = holder.save(this.lifetime);
      saved.catch((error: unknown) => hooks.reportFailure('store a cursor', error));
    }
  }

  private hasReachedTarget(one: CursorProgress): boolean {
    const left = isApprovalsBackfill(one.cursor) && this.context.router.lastLeftOut(this.contract);
    if (left && left.position > this.lastDelivered)
      one.target = Math.max(one.target ?? 0, left.block);
    // The live cursor has the rest of the block in which this one has caught up with it.
    const hasCaughtUp = left && left.position <= this.lastDelivered && left.block === one.target;
    return one.through >= (one.target ?? Infinity) - (hasCaughtUp ? 1 : 0);
  }

  private isUnderWay(one: CursorProgress): boolean {
    return this.context.cursors.has(one) && (this.isLive || one.target !== undefined);
  }
}

/** Runs of logs that each have the approvals of one block, or for -1 none. */
function splitAtApprovals(logs: ChainLog[]): { run: ChainLog[]; approvalsIn: number }[] {
  let last = { run: [] as ChainLog[], approvalsIn: -1 };
  const runs = [last];
  for (const log of logs) {
    const block = 'approved' in log.fields ? blockOf(log) : last.approvalsIn;
    if (block !== last.approvalsIn && last.approvalsIn >= 0)
      runs.push((last = { run: [], approvalsIn: block }));
    last.approvalsIn = block;
    last.run.push(log);
  }
  return runs;
}
