import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { UnexpectedAnswer } from '../blockchain/errors.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import type { Address } from '../erc1155/values.js';
import { groupBy } from '../validation/group-by.js';
import type { CursorListing, CursorStore } from './cursor-store.js';
import {
  isFirstReading,
  newBackfill,
  randomTag,
  type Advance,
  type Cursor,
  type Stored,
} from './cursor.js';
import type { Namespace } from './namespace-view.js';
import { OpenCursors } from './open-cursors.js';
import { PoolList, type ListenerListing } from './pool-list.js';
import { SubscriptionIndex } from './subscription-index.js';
import { kindsOf, type Subscription } from './subscriptions.js';

/** Records are ordered by when they were begun, so a slow one can appear behind the newest. */
const RELIST_CURSORS_MS = 60_000;
/** How long an activation can take to show its first listeners, and to make its last. */
const ORPHAN_AFTER_MS = { unknown: 2000, inactive: 60_000 };
const NOBODY = new SubscriptionIndex<Subscription>([]);

/**
 * The pool list and the cursors of a namespace that this replica reads. Cursors are always listed after
 * listeners, and both take effect at once, so no active subscription is seen without its backfills.
 */
export class PoolRegistry {
  readonly cursors = new OpenCursors();
  private readonly list: PoolList;
  private indexes?: Map<Address, SubscriptionIndex>;
  private notices = new Set<string>();
  private newestRecordId?: string;
  private checkedAt = -Infinity;
  private cursorsListedAt?: number;
  private hasJustChanged = false;
  /** Since when each cursor has had no active subscription. */
  private unusedSince = new Map<Stored, number>();
  private readonly turn = pLimit(1);

  /** @param view is replaced as newer listings come in */
  constructor(
    public view: Namespace,
    api: StreamApi,
    private readonly store: CursorStore,
  ) {
    this.list = new PoolList(view.registry.id, api);
  }

  get all(): Subscription[] {
    return [...this.list.subscriptions.values()];
  }

  /** Those with an active subscription. */
  get contracts(): Address[] {
    return [...new Set(this.all.filter(isActive).map(({ contract }) => contract))];
  }

  on(contract: Address): SubscriptionIndex {
    if (!this.indexes) {
      const groups = [...groupBy(this.all, (one) => one.contract)];
      this.indexes = new Map(groups.map(([key, all]) => [key, new SubscriptionIndex(all)]));
    }
    return this.indexes.get(contract) ?? NOBODY;
  }

  audienceOf({ subscription, contract }: Cursor): Subscription[] {
    if (subscription === undefined) return this.on(contract).subscriptions;
    const found = this.list.subscriptions.get(subscription);
    return found ? [found] : [];
  }

  isInUse(cursor: Stored): boolean {
    return !this.unusedSince.has(cursor);
  }

  /** What it takes to read everything on a contract again. */
  backfillsForAll(contract: Address, from: number): Cursor[] {
    const all = new Set(this.on(contract).subscriptions.flatMap(kindsOf));
    return [...all].map((kinds) => newBackfill({ contract, kinds, reading: 'again', from }));
  }

  /**
   * One cheap call, unless something has changed.
   * @param notBefore on the clock of `performance.now()`; a check begun since then is enough
   */
  refresh(notBefore: number, call: Call): Promise<void> {
    return this.turn(async () => {
      const startedAt = performance.now();
      if (this.checkedAt > notBefore) return;
      await this.check(call);
      this.checkedAt = startedAt;
    });
  }

  /** Lists everything, which for a thousand pools is megabytes. */
  reload(call: Call): Promise<void> {
    return this.turn(() => this.load(call));
  }

  /** In this order, of which a crash can leave any beginning. */
  async add(cursors: Cursor[], call: Call): Promise<void> {
    if (cursors.length === 0) return;
    await this.store.add(this.view, cursors, call);
    await this.refresh(performance.now(), call);
  }

  async move(cursor: Stored, to: Advance, call: Call): Promise<void> {
    try {
      await this.store.move(cursor, to, call);
      Object.assign(cursor, to);
    } catch (error) {
      if (!this.cursors.has(cursor)) return;
      if (!(error instanceof UnexpectedAnswer)) throw error;
      // After one failed write, evmconnect refuses every change to that record until it restarts.
      await this.add([{ ...cursor, ...to, tag: randomTag() }], call);
      this.cursors.finish(cursor);
    }
  }

  /** Tells other replicas to reload. @returns the notices that this one makes needless */
  postNotice(call: Call): Promise<string[]> {
    return this.turn(async () => {
      const known = [...this.notices];
      this.notices.add(await this.store.postNotice(this.view, call));
      return known;
    });
  }

  /** Removes the records of the cursors that have been finished. */
  async flush(call: Call): Promise<void> {
    const { finished } = this.cursors;
    const ids = [...finished.keys()];
    if (ids.length === 0) return;
    for (const id of ids) {
      const successor = finished.get(id);
      if (successor) await this.store.add(this.view, [successor], call);
      finished.set(id, undefined);
    }
    const notices = await this.postNotice(call);
    await this.store.remove([...ids, ...notices], call);
    for (const id of ids) this.cursors.confirmRemoval(id);
    await this.refresh(performance.now(), call);
    for (const id of notices) this.notices.delete(id);
  }

  private async check(call: Call): Promise<void> {
    if (this.cursorsListedAt === undefined || this.orphans().length > 0) return this.load(call);
    const isDue = performance.now() - this.cursorsListedAt > RELIST_CURSORS_MS;
    const hasChanged = (await this.store.newestId(this.view, call)) !== this.newestRecordId;
    // An activation makes its last listener after its backfills, and leaves no record of that.
    const isIncomplete = [...this.unusedSince.keys()].some(isFirstReading);
    if (!hasChanged && !isDue && !this.hasJustChanged && !isIncomplete) return;

    const listeners = await this.list.listSince(this.list.newestId, call);
    const listing = await this.store.list(this.view, call, isDue ? undefined : this.newestRecordId);
    if (listing.notices.some((id) => !this.notices.has(id))) return this.load(call);
    this.adopt(listeners, listing);
    this.hasJustChanged = hasChanged;
  }

  private async load(call: Call): Promise<void> {
    const orphans = this.orphans();
    // A notice that is first seen after the listeners may stand for a change that they lack.
    const { notices } = await this.store.list(this.view, call);
    const listeners = await this.list.listSince(undefined, call);
    const listing = await this.store.list(this.view, call);
    this.notices = new Set(notices);
    this.adopt(listeners, listing);
    this.hasJustChanged = true;
    // A repeat of a broken activation adds its backfills anew.
    for (const cursor of orphans) if (this.unusedSince.delete(cursor)) this.cursors.finish(cursor);
  }

  private adopt(listeners: ListenerListing, listing: CursorListing): void {
    const now = performance.now();
    this.list.adopt(listeners);
    this.indexes = undefined;

    this.cursors.update(listing.cursors, listing.isWhole);
    this.newestRecordId = listing.newestId;
    if (listing.isWhole) this.cursorsListedAt = now;
    const unused = this.cursors.all.filter((cursor) => !this.audienceOf(cursor).some(isActive));
    this.unusedSince = new Map(unused.map((one) => [one, this.unusedSince.get(one) ?? now]));
  }

  private orphans(): Stored[] {
    return [...this.unusedSince].flatMap(([cursor, since]) => {
      const limitMs = ORPHAN_AFTER_MS[this.audienceOf(cursor).length > 0 ? 'inactive' : 'unknown'];
      return performance.now() - since > limitMs ? [cursor] : [];
    });
  }
}

function isActive(subscription: Subscription): boolean {
  return subscription.isActive;
}
