import type { Cursor, EventGroup } from '../../store/cursor.js';
import { floorOf, type ResumePoint } from '../../store/pool-records.js';
import type { PoolRecord } from '../../store/records.js';
import { isApprovalsBackfill, type Role } from './cursor-kinds.js';
import type { OpenCursors, OpenPool } from './open-cursors.js';

/** From where a pool would have to be read to get all that `cursors` still have for it. */
export function resumePointOf(pool: Pick<PoolRecord, 'floor'>, cursors: Cursor[]): ResumePoint {
  const firstBlockOf = (...groups: [EventGroup, ...EventGroup[]]): number =>
    cursors.reduce((first, { events, from }) => {
      if (events === 'all') return Math.min(first, Math.max(from, floorOf(pool, groups[0])));
      return groups.includes(events) ? Math.min(first, from) : first;
    }, Infinity);
  const ordered = cursors.find(isApprovalsBackfill) ?? cursors.find(({ kind }) => kind === 'live');
  const fresh = ordered && 'freshFrom' in ordered ? [ordered.from, ordered.freshFrom] : [];
  const freshFrom = Math.max(pool.floor.approvals, ...fresh);
  const approvals = Math.min(firstBlockOf('approvals'), freshFrom);
  return { transfers: firstBlockOf('transfers', 'creations'), approvals, freshFrom };
}

export function resumePointIn(cursors: OpenCursors, pool: OpenPool, without?: Role): ResumePoint {
  const { record } = pool.holder;
  const serving = cursors.serving(pool).flatMap((one) => (one.role === without ? [] : one.cursor));
  // The live cursor that it would be given.
  if (!cursors.liveOf(pool.contract) && record.joinedAt !== undefined)
    serving.push({ kind: 'live', events: 'all', from: record.joinedAt, freshFrom: 0 });
  return resumePointOf(record, serving);
}
