import type { PoolProgress } from '../clients/connector-api.js';

/** Whether what core lacks may still reach it. */
export interface Outlook {
  /** Why it may; absent if nothing is on its way. */
  whyPending?: string;
  /** That reason may go by itself. */
  isWorthWaiting?: boolean;
  /** It holds without a quiet period to confirm it. */
  isCertain?: boolean;
}

export interface Evidence {
  /** What the running connector says of the pool, or why it says nothing. */
  progress: PoolProgress | { silence: string } | undefined;
  /** evmconnect has an open backfill, or a listener that has not reached the audited block. */
  isUpstreamReading: boolean;
  /** Core has a transfer that it should not, or one from after something that it lacks. */
  showsGap: boolean;
  toBlock: number;
}

/** A busy namespace always has some batch on its way. */
const SLOW_BATCH_MS = 1000;
const STILL_READING = 'events are still being read for core';

export function outlookOn({ progress, isUpstreamReading, showsGap, toBlock }: Evidence): Outlook {
  // A pool that is not active gets nothing.
  if (!progress) return {};
  if ('silence' in progress) {
    const whyPending = `what core lacks may be waiting for the token connector (${progress.silence}; see --connector)`;
    return isUpstreamReading || !showsGap ? { whyPending } : {};
  }

  const { nodeCursor, hasHistories, stallCause, unackedMs } = progress;
  const isCertain = nodeCursor !== undefined;
  const isSlow = (unackedMs ?? 0) > SLOW_BATCH_MS;
  const isReading = hasHistories || (!isCertain && isUpstreamReading);
  // Among a pool's own listeners, a later transfer of another kind can overtake a batch that waits.
  const hasPassed = (nodeCursor ?? -Infinity) >= toBlock || (showsGap && !isSlow);
  if (!isReading && hasPassed) return { isCertain };
  if (unackedMs === undefined) {
    const whyPending = 'core is not connected to the token connector, or not to this replica of it';
    return { whyPending, isCertain };
  }
  if (stallCause)
    return { whyPending: `the reading of events stands still: ${stallCause}`, isCertain };
  if (unackedMs > 0)
    return { whyPending: 'a batch is still on its way to core', isWorthWaiting: true };
  return isReading || isCertain ? { whyPending: STILL_READING, isWorthWaiting: true } : {};
}
