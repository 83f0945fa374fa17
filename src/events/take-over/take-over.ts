import { Injectable } from '@nestjs/common';
import { withoutRetries, type Call } from '../../blockchain/call.js';
import { HeadProbe } from '../../blockchain/streams/head-probe.js';
import type { Listener } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Transactions } from '../../blockchain/transactions/transactions.js';
import { succeeds } from '../../plumbing/waiting.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { usesListeners, type Namespace } from '../../store/namespace-view.js';
import { PoolListeners, type ListenerSet } from '../../store/pool-listeners.js';
import { newPoolRecord, startingAt, type ResumePoint } from '../../store/pool-records.js';
import { PoolRegistry } from '../../store/pool-registry.js';
import type { PoolRecord } from '../../store/records.js';
import type { OpenCursors } from '../cursors/open-cursors.js';
import { resumePointIn } from '../cursors/resume-point.js';
import type { FeedContext } from '../namespace-events.js';
import { Readers } from '../readers/readers.js';
import type { TemporaryStreams } from '../readers/streams/temporary-streams.js';
import { earlierStreamsOf, firstBlockIn, pointOfListeners } from './earlier-formats.js';
import { EarlierProgress } from './earlier-progress.js';

/** Between two looks. On LevelDB, listing an empty stream reads every listener there is. */
const REST_MS = 5000;
const MINED_WITHIN_MS = 3_600_000;

type Job = { cursors: OpenCursors; temporary: TemporaryStreams };
/** To be called with each new view. It does not wait, so that reading goes on. */
type OnView = (view: Namespace) => void;

/**
 * Turns what an earlier connector has stored into records. It deletes only listeners for which it has
 * itself written a record, as a hand-back deletes only records for which it has written listeners. So
 * either can be interrupted, repeated, or run beside the other, and no pool is ever without both.
 */
@Injectable()
export class TakeOver {
  constructor(
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    private readonly listeners: PoolListeners,
    private readonly readers: Readers,
    private readonly transactions: Transactions,
  ) {}

  /** An earlier connector can write at any time, as in a rolling update. */
  watch(job: Job, { lifetime, reconciler }: FeedContext): OnView {
    let [isRunning, dueAt] = [false, 0];
    return (view) => {
      if (isRunning || (performance.now() < dueAt && !usesListeners(view))) return;
      isRunning = true;
      void this.run(view, job, withoutRetries(lifetime))
        .then(() => (dueAt = performance.now() + REST_MS))
        .catch((error: unknown) => {
          if (!lifetime.signal.aborted) reconciler.reportFailure('take pools over', error);
        })
        .finally(() => (isRunning = false));
    };
  }

  private async run(known: Namespace, { cursors, temporary }: Job, call: Call): Promise<void> {
    const sets = await this.listeners.list(known.main, call);
    if (sets.size === 0 && !usesListeners(known)) return;
    const view = await this.streams.ensure(known.namespace, call);
    if (view.main.id !== known.main.id) return;
    const backlogs = this.readers.backlogs(temporary, call);
    // What has been confirmed since a request that is still open may be its creation.
    await view.creations?.refresh(call);
    const requests = view.creations?.ofKind('creating');
    const open = requests?.find(({ createdAt }) => createdAt > Date.now() - MINED_WITHIN_MS);
    const lastConfirmed = await this.transactions.lastConfirmedBlock(call, open?.createdAt);
    const progress = new EarlierProgress(this.api, backlogs, lastConfirmed, call);
    const points = await progress.of([...sets.values()], view);

    const copied = new Map<string, Listener>();
    const copy = (): Promise<void> =>
      this.registry.exclusively(view.namespace, async () => {
        // Listed anew, since a pool may have been deleted while its position was being found.
        for (const set of (await this.listeners.list(view.main, call)).values()) {
          if (set.listeners.every(({ id }) => copied.has(id))) continue;
          const found = points.get(set.key) ?? pointOfListeners(set);
          const point = found ?? startingAt(firstBlockIn(set) ?? (await this.probe.head(call)));
          call.signal.throwIfAborted();
          await cursors.list.add(recordFor(set, point, cursors), call);
          for (const listener of set.listeners) copied.set(listener.id, listener);
        }
      });
    await copy();
    const hangs = await this.suspend(view, call);
    temporary.socket.close(view.main);
    await temporary.removeInOrder(earlierStreamsOf(view).all);

    if (hangs) {
      // No listener can be added to it any more, so this misses none.
      await copy();
      await succeeds(this.api.deleteStream(view.main.id, call));
      await this.streams.ensure(view.namespace, call);
    } else await this.listeners.remove([...copied.values()], call);
    if (copied.size > 0) call.log.info({ count: sets.size }, 'took over from an earlier connector');
  }

  /**
   * evmconnect stores that a stream is suspended, but never finishes stopping one whose queue is full.
   * Emptying it first could take a minute, in which an earlier replica would read its whole past again.
   * @returns whether it hangs, and has to be replaced
   */
  private async suspend({ main }: Namespace, call: Call): Promise<boolean> {
    try {
      if (!main.suspended) await this.api.suspendStream(main.id, call);
    } catch (error) {
      if (!(await this.api.isStuck(main.id, call))) throw error;
    }
    return this.api.isStuck(main.id, call);
  }
}

/** Core has all up to where either connector has got. */
function recordFor(set: ListenerSet, theirs: ResumePoint, cursors: OpenCursors): PoolRecord {
  const known = cursors.pool(set.key);
  const ours = known ? resumePointIn(cursors, known) : theirs;
  // A listener from `latest` that was made after our record knows nothing of the blocks between.
  const leavesGap = (firstBlockIn(set) ?? Infinity) > ours.transfers;
  return newPoolRecord(set, known?.holder.record.standing ?? 'activated', {
    transfers: leavesGap ? ours.transfers : Math.max(ours.transfers, theirs.transfers),
    approvals: Math.max(ours.approvals, theirs.approvals),
    freshFrom: Math.max(ours.freshFrom, theirs.freshFrom),
  });
}
