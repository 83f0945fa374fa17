import type { Layout } from '../../config/variables.js';

/** What the blockchain connector showed of a namespace, perhaps a while ago. */
export interface LayoutState {
  hasMarker: boolean;
  registryRuns: boolean;
  hasLiveCursors: boolean;
  /** Every contract has its live cursor, and no backfill is open. */
  isCaughtUp: boolean;
}

/**
 * A step that starts with `await` changes nothing, and ends the plan unless its condition holds.
 * Each of the others is safe to repeat, and a crash after any of them leaves a state with a plan.
 */
export type Step =
  /** Core has had the registry's events up to the cut-over block. */
  | 'awaitRegistry'
  /** Stores that block for the listeners whose start must not be read again, or is unknown. */
  | 'pinStarts'
  | 'addMarker'
  /** Adds backfills for the whole history of every subscription. */
  | 'backfillEverything'
  /** Acks the registry's queue unread, for as long as the marker is there. */
  | 'drainRegistry'
  | 'suspendRegistry'
  /** Every live cursor has passed the cut-over block. */
  | 'awaitLiveCursors'
  /** Sets the registry's listeners to a little before that block. */
  | 'rewindRegistry'
  | 'resumeRegistry'
  /** Every live cursor has passed the blocks that the registry's stream began with. */
  | 'awaitLiveCursorsAtHead'
  | 'removeLiveCursors'
  | 'removeMarker';

/** What to do next about a namespace's layout. @param wanted absent to keep the one it has */
export function plan(state: LayoutState, wanted?: Layout): Step[] {
  const { hasMarker, registryRuns, hasLiveCursors, isCaughtUp } = state;
  if (hasMarker && wanted !== 'pool') {
    return registryRuns ? ['backfillEverything', 'drainRegistry', 'suspendRegistry'] : [];
  }
  if (!registryRuns) {
    if (hasMarker)
      return isCaughtUp ? ['awaitLiveCursors', 'rewindRegistry', 'resumeRegistry'] : [];
    // With no sign of a migration, it was an operator who suspended it.
    return hasLiveCursors || wanted ? ['resumeRegistry'] : [];
  }
  if (hasLiveCursors) return ['awaitLiveCursorsAtHead', 'removeLiveCursors'];
  if (hasMarker) return ['removeMarker'];
  return wanted === 'contract' ? ['awaitRegistry', 'pinStarts', 'addMarker'] : [];
}

/** Not before the registry's stream has stopped: its approvals and a new cursor's could cross. */
export function mayAddLiveCursors({ hasMarker, registryRuns }: LayoutState): boolean {
  return hasMarker && !registryRuns;
}

/** Under a marker, its events may be acked unread. */
export function registryDelivers({
  hasMarker,
  registryRuns,
}: Pick<LayoutState, 'hasMarker' | 'registryRuns'>): boolean {
  return registryRuns && !hasMarker;
}
