import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { CATCH_UP_BLOCKS } from '../blockchain/streams/margins.js';
import { Settings } from '../config/settings.js';
import type { CursorProgress } from '../events/cursors/cursor-progress.js';
import { PoolProgresses, type PoolProgress } from '../events/pool-progress.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { missingLabels } from '../store/pool-listeners.js';
import { HistoryStatus, PoolStatus } from './pool-status.schema.js';

/** Puts the progress of a namespace's pools in the terms of the API. */
@Injectable()
export class PoolStatusService {
  constructor(
    private readonly settings: Settings,
    private readonly streams: NamespaceStreams,
    private readonly progresses: PoolProgresses,
  ) {}

  /** Oldest first. */
  async list(namespace: string, call: Call): Promise<PoolStatus[]> {
    const all = await this.progresses.in(await this.streams.find(namespace, call), call);
    return all.map((one) => this.statusOf(one));
  }

  private statusOf(progress: PoolProgress): PoolStatus {
    const { registered, owner, live, stall, head, unackedMs } = progress;
    const reader = this.settings.rpc ? 'node' : 'streams';
    const set = 'listeners' in registered ? registered : undefined;
    const histories = progress.histories.map((one) => historyStatus(one, head));
    const blocksBehind = live?.blocksBehind(head);
    const isFarBehind =
      set?.listeners.some(({ catchingUp }) => catchingUp) ?? (blocksBehind ?? 0) > CATCH_UP_BLOCKS;
    return {
      poolLocator: owner.pool.locator,
      poolData: owner.poolData,
      layout: set ? 'pool' : 'contract',
      reader: live && reader,
      block: live && String(Math.max(0, reader === 'node' ? live.through : live.scanned)),
      blocksBehind,
      catchingUp: isFarBehind || histories.some(isUnread),
      stalled: stall !== undefined,
      stallCause: stall,
      unackedMs,
      histories,
      missing: missingLabels(registered),
    };
  }
}

function historyStatus(history: CursorProgress, head?: number): HistoryStatus {
  const { cursor, scanned, stall, hasBeenRead, target = 0 } = history;
  const activity = scanned >= target ? 'finishing' : 'reading';
  return {
    events: cursor.events,
    reading: cursor.kind === 'replay' ? 'again' : 'first',
    state: stall ? 'stalled' : hasBeenRead ? activity : 'waiting',
    block: String(Math.max(cursor.from, scanned)),
    blocksBehind: history.blocksBehind(head),
  };
}

function isUnread({ reading, state }: HistoryStatus): boolean {
  return reading === 'first' && state !== 'finishing';
}
