import type { Cursor } from '../../store/cursor.js';
import type { Reading } from '../chain-reader.js';

/** What operators know a cursor as. */
export const ROLES = ['live', 'backfill', 'recheck'] as const;
export type Role = (typeof ROLES)[number];

interface Behaviour {
  role: Role;
  /**
   * Up to where it reads. `head`: the last block when it begins. `earlier head`: what that was at the
   * last round of rechecks.
   */
  target: 'none' | 'head' | 'earlier head';
  /** Absent if it asks for every block, and sends also what this process has delivered already. */
  reading?: Reading;
}

export const CURSOR_KINDS: Record<Cursor['kind'], Behaviour> = {
  /** Follows a contract's new blocks, for all its pools. */
  live: { role: 'live', target: 'none', reading: 'first' },
  /** Stays behind the live cursor, and brings what a reader has omitted there. */
  liveRecheck: { role: 'recheck', target: 'earlier head', reading: 'recheck' },
  /** Reads one pool's history, up to where the live cursor serves it. */
  backfill: { role: 'backfill', target: 'head', reading: 'first' },
  /** Succeeds a backfill, and reads its blocks once more. */
  backfillRecheck: { role: 'recheck', target: 'earlier head', reading: 'recheck' },
  /** Reads one pool's history again, for an operator. */
  replay: { role: 'backfill', target: 'head' },
};

export function isApprovalsBackfill({ kind, events }: Cursor): boolean {
  return kind === 'backfill' && events === 'approvals';
}
