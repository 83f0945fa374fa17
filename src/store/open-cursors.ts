import { LRUCache } from 'lru-cache';
import type { Address } from '../erc1155/values.js';
import { groupBy } from '../validation/group-by.js';
import {
  isFirstReading,
  type Cursor,
  type EventKinds,
  type LiveCursor,
  type Stored,
} from './cursor.js';
import type { Subscription } from './subscriptions.js';

/** A namespace's cursors. One that is finished is closed at once, and its record removed later. */
export class OpenCursors {
  private open = new Map<string, Stored>();
  private byAudience?: Map<string, Stored[]>;
  /** A listing that began before a record was removed still has it. */
  private readonly removed = new LRUCache<string, true>({ max: 20_000 });
  /** By the id of each finished cursor, the one that must be stored before it is removed. */
  readonly finished = new Map<string, Cursor | undefined>();

  get all(): Stored[] {
    return [...this.open.values()];
  }

  get live(): Stored<LiveCursor>[] {
    return this.all.filter((cursor) => cursor.role === 'live');
  }

  has({ id }: Stored): boolean {
    return this.open.has(id);
  }

  /** Those for all on a contract, or a subscription's own. */
  of(audience: Address | Subscription): Stored[] {
    this.byAudience ??= groupBy(this.open.values(), (one) => one.subscription ?? one.contract);
    return this.byAudience.get(typeof audience === 'string' ? audience : audience.key) ?? [];
  }

  liveOf(contract: Address): Stored<LiveCursor> | undefined {
    return this.of(contract).find((cursor) => cursor.role === 'live');
  }

  hasFirstBackfill(subscription: Subscription, kinds: EventKinds): boolean {
    return this.of(subscription).some((cursor) => isFirstReading(cursor) && cursor.kinds === kinds);
  }

  update(listed: Stored[], isWhole: boolean): void {
    const before = this.open;
    if (isWhole) this.open = new Map();
    for (const cursor of listed) {
      const isClosed = this.finished.has(cursor.id) || this.removed.has(cursor.id);
      if (!isClosed) this.open.set(cursor.id, before.get(cursor.id) ?? cursor);
    }
    this.byAudience = undefined;
  }

  finish({ id }: Stored, successor?: Cursor): void {
    this.open.delete(id);
    this.finished.set(id, successor);
    this.byAudience = undefined;
  }

  confirmRemoval(id: string): void {
    this.finished.delete(id);
    this.removed.set(id, true);
  }
}
