import { groupBy } from '../plumbing/group-by.js';
import type { Cursor, EventGroup } from './cursor.js';
import type { RecordList } from './record-list.js';
import { STANDINGS, type PoolRecord, type Standing, type Stored } from './records.js';
import { eventGroupsOf, sharesLocator, type Subscription } from './subscriptions.js';

/** Where the reading of a pool is to begin, or to go on. */
export interface ResumePoint {
  /** For a base, its creations. */
  transfers: number;
  approvals: number;
  /** Between `approvals` and this block, core may lack an approval and have a later one. */
  freshFrom: number;
}

/** Approvals that are older than a pool apply to it. */
export function startingAt(block: number): ResumePoint {
  return { transfers: block, approvals: 0, freshFrom: 0 };
}

export function backfillsFrom(point: ResumePoint, groups: EventGroup[]): Cursor[] {
  const { transfers, approvals, freshFrom } = point;
  return groups.map((events) =>
    events === 'approvals'
      ? { kind: 'backfill', events, from: approvals, freshFrom }
      : { kind: 'backfill', events, from: transfers, freshFrom: 0 },
  );
}

export function newPoolRecord(pool: Subscription, standing: Standing, at: ResumePoint): PoolRecord {
  const { key, contract, spelling, owner } = pool;
  const cursors = backfillsFrom(at, eventGroupsOf(pool));
  const floor = { transfers: at.transfers, approvals: at.freshFrom };
  return { kind: 'pool', key, contract, spelling, owner, standing, floor, cursors };
}

/**
 * The records that count, by key and oldest first. A pool's newest one replaces the others, unless one
 * of those is further on. So nothing has to be deleted for a write to take effect.
 */
export function currentPools(list: RecordList): Map<string, Stored<PoolRecord>> {
  const all = list.ofKind('pool');
  const byStartId = groupBy(all, ({ owner }) => owner.pool?.startId);
  const rankOf = ({ standing }: PoolRecord): number => STANDINGS.indexOf(standing);
  const isOvertaken = (one: PoolRecord): boolean | undefined =>
    one.standing !== 'activated' &&
    byStartId
      .get(one.owner.pool?.startId)
      ?.some((other) => rankOf(other) > rankOf(one) && sharesLocator(one.owner, other.owner));
  return new Map(all.filter((one) => !isOvertaken(one)).map((one) => [one.key, one]));
}

export function floorOf({ floor }: Pick<PoolRecord, 'floor'>, events: EventGroup): number {
  return events === 'approvals' ? floor.approvals : floor.transfers;
}
