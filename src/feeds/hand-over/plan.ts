import type { Layout } from '../../config/variables.js';

/** What the blockchain connector showed of a namespace, perhaps a while ago. */
export interface Facts {
  isFlagged: boolean;
  rosterRuns: boolean;
  hasLiveFeeds: boolean;
  /** Every contract has its live feed, and no history is owed. */
  isSettled: boolean;
}

/**
 * A step that starts with `await` changes nothing, and ends the plan unless its condition holds.
 * Each of the others is safe to repeat, and a crash after any of them leaves a state with a plan.
 */
export type Step =
  /** Core has had the roster's events up to a recent block. */
  | 'awaitRoster'
  /** Stores that block for the listeners whose start must not be read again, or is unknown. */
  | 'pinStarts'
  | 'raiseFlag'
  /** Notes that every member is owed its whole history again. */
  | 'oweEverything'
  /** Acks the roster's queue unread, for as long as the flag is up. */
  | 'drainRoster'
  | 'suspendRoster'
  /** Core has had every live feed's events up to a recent block. */
  | 'awaitLiveFeeds'
  /** Sets the roster's listeners to a little before that block. */
  | 'rewindRoster'
  | 'resumeRoster'
  | 'lowerFlag'
  /** Core has had every live feed's events up to now. */
  | 'awaitLiveFeedsAtHead'
  | 'removeLiveFeeds';

/** What to do next about a namespace's layout. @param wanted absent to keep the one it has */
export function plan(facts: Facts, wanted?: Layout): Step[] {
  const { isFlagged, rosterRuns, hasLiveFeeds, isSettled } = facts;
  if (isFlagged && wanted === 'pool') {
    if (rosterRuns) return ['lowerFlag'];
    return isSettled ? ['awaitLiveFeeds', 'rewindRoster', 'resumeRoster', 'lowerFlag'] : [];
  }
  if (isFlagged) return rosterRuns ? ['oweEverything', 'drainRoster', 'suspendRoster'] : [];
  // With no sign of a hand-over, it was an operator who suspended it.
  if (!rosterRuns) return hasLiveFeeds || wanted ? ['resumeRoster'] : [];
  if (hasLiveFeeds) return ['awaitLiveFeedsAtHead', 'removeLiveFeeds'];
  return wanted === 'contract' ? ['awaitRoster', 'pinStarts', 'raiseFlag'] : [];
}

/** Not before the roster has stopped: its approvals and a new feed's could cross. */
export function mayOpenLiveFeeds({ isFlagged, rosterRuns }: Facts): boolean {
  return isFlagged && !rosterRuns;
}

/** Under a flag, its events may be acked unread. */
export function rosterLeads({ isFlagged, rosterRuns }: Facts): boolean {
  return rosterRuns && !isFlagged;
}
