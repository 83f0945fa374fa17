import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import type { Pool } from '../erc1155/locator.js';
import type { NamespaceView } from '../store/namespace-view.js';
import { PoolRegistry, type Registered } from '../store/pool-registry.js';
import type { Owner } from '../store/subscriptions.js';
import type { CursorProgress } from './cursors/cursor-progress.js';
import { OpenCursors } from './cursors/open-cursors.js';
import { EventSources } from './event-sources.js';

/** How far one pool's events have got.  One that still has listeners has no live cursor. */
export interface PoolProgress {
  registered: Registered;
  owner: Owner & { pool: Pool };
  live?: CursorProgress;
  /** Its backfills and replays. */
  histories: CursorProgress[];
  stall?: string;
  /** This and the rest only on the replica that core is connected to. */
  head?: number;
  unackedMs?: number;
}

/** Tells `/pools`, the status page and the trace the same of a pool. */
@Injectable()
export class PoolProgresses {
  constructor(
    private readonly registry: PoolRegistry,
    private readonly sources: EventSources,
  ) {}

  /** Of the pools that are read, oldest first: as far as this replica has come, or else as stored. */
  async in(view: NamespaceView, call: Call): Promise<PoolProgress[]> {
    const all = await this.registry.list(view, call);
    const events = this.sources.of(view.namespace);
    const cursors = events?.feed.cursors ?? (view.records && new OpenCursors(view.records));
    const head = events?.feed.reader?.head;
    const unackedMs = events?.socket.isConnected ? events.unackedMs : undefined;

    return all.flatMap((registered) => {
      const { pool, poolData } = registered.owner;
      if (!pool || registered.standing === 'described') return [];
      const serving = cursors?.serving(registered) ?? [];
      const live = serving.find(({ role }) => role === 'live' && 'cursors' in registered);
      const histories = serving.filter(({ role }) => role === 'backfill');
      const stall =
        serving.find((one) => one.stall)?.stall ?? (live ? undefined : events?.feed.reader?.fault);
      return { registered, owner: { pool, poolData }, live, histories, stall, head, unackedMs };
    });
  }
}
