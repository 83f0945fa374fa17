import AsyncLock from 'async-lock';
import { Subject } from 'rxjs';
import { withoutRetries, type Call } from '../blockchain/call.js';
import { wasNotSent } from '../blockchain/errors.js';
import { INERT_LISTENER, type Listener, type Stream } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import { succeeds } from '../plumbing/waiting.js';
import { formatRecord, parseRecord } from './record-codecs.js';
import type { AnyRecord, RecordOf, Stored } from './records.js';

/** Records are ordered by when they were begun, so for this long one can appear behind the newest. */
const SLOWEST_WRITE_MS = 5000;
const RELOAD_MS = 60_000;
const LISTING = 'listing';

/**
 * The records on one stream, as this process has last seen them. Each is a listener that hears nothing,
 * on a stream that never runs, since that is all that the blockchain connector can store.
 */
export class RecordList {
  /** When this process has added or removed one. */
  readonly changes = new Subject<void>();
  private readonly byId = new Map<string, Stored>();
  private sorted?: Stored[];
  /** Since the last listing began, which may still have them. */
  private readonly removed = new Set<string>();
  private newestId = '';
  private listedAt = -Infinity;
  private reloadAt = -Infinity;
  /** By record too: evmconnect brings back one that is deleted while it is being rewritten. */
  private readonly lock = new AsyncLock({ maxPending: Infinity });

  constructor(
    readonly stream: Pick<Stream, 'id' | 'name'>,
    private readonly api: StreamApi,
  ) {}

  /** Oldest first. It is the same array until something changes. */
  get all(): Stored[] {
    return (this.sorted ??= [...this.byId.values()].sort((a, b) => (a.id < b.id ? -1 : 1)));
  }

  ofKind<K extends AnyRecord['kind']>(kind: K): Stored<RecordOf<K>>[] {
    return this.all.filter((record): record is Stored<RecordOf<K>> => record.kind === kind);
  }

  /** Learns of all records added before this call, and in time of the rest. Mostly one cheap request. */
  refresh(call: Call): Promise<void> {
    const calledAt = performance.now();
    return this.lock.acquire(LISTING, async () => {
      const startedAt = performance.now();
      if (this.listedAt > calledAt) return;
      if (startedAt >= this.reloadAt || !(await this.catchUp(call))) await this.load(call);
      this.listedAt = startedAt;
    });
  }

  /** Learns of all changes. */
  reload(call: Call): Promise<void> {
    return this.lock.acquire(LISTING, () => this.load(call));
  }

  /** Makes the next `refresh` a `reload`. */
  outdate(): void {
    this.reloadAt = -Infinity;
  }

  async add<R extends AnyRecord>(record: R, call: Call): Promise<Stored<R>> {
    const spec = { ...INERT_LISTENER, ...formatRecord(record) };
    const listener = await this.api.createListener(this.stream.id, spec, call);
    const stored = { ...record, id: listener.id, createdAt: listener.createdAt ?? Date.now() };
    this.set(stored);
    this.changes.next();
    return stored;
  }

  /** Removes `record` again if `send` has certainly made no transaction. */
  async keepIfSent(record: Stored, send: () => Promise<void>, call: Call): Promise<void> {
    await send().catch(async (error: unknown) => {
      if (wasNotSent(error)) await succeeds(this.remove([record], withoutRetries(call)));
      throw error;
    });
  }

  /** Does nothing to one that is gone. Other replicas see the change only when they reload. */
  rewrite(record: Stored, call: Call): Promise<void> {
    return this.lock.acquire(record.id, async () => {
      if (!this.byId.has(record.id)) return;
      const spec = { ...INERT_LISTENER, ...formatRecord(record) };
      await this.api.updateListener(record.id, spec, call);
    });
  }

  async remove(records: Pick<Stored, 'id'>[], call: Call): Promise<void> {
    for (const { id } of records) {
      await this.lock.acquire(id, async () => {
        await this.api.deleteListener(id, call);
        this.removed.add(id);
        this.delete(id);
      });
    }
    if (records.length > 0) this.changes.next();
  }

  /** @returns false if a new notice says that this is not enough */
  private async catchUp(call: Call): Promise<boolean> {
    for (let limit = 1; ; limit *= 16) {
      const page = await this.list(call, limit);
      if (page.length === limit && page.every(({ id }) => id > this.newestId)) continue;
      const added = this.adopt(page.filter(({ id }) => !this.byId.has(id)));
      if (this.advanceTo(page))
        this.reloadAt = Math.min(this.reloadAt, performance.now() + SLOWEST_WRITE_MS);
      if (!added.some(({ kind }) => kind === 'notice')) return true;
      this.outdate();
      return false;
    }
  }

  private async load(call: Call): Promise<void> {
    const gone = new Set(this.byId.keys());
    const all = await this.list(call);
    for (const { id } of this.adopt(all)) gone.delete(id);
    for (const id of gone) this.delete(id);
    this.reloadAt = performance.now() + (this.advanceTo(all) ? SLOWEST_WRITE_MS : RELOAD_MS);
  }

  private list(call: Call, limit?: number): Promise<Listener[]> {
    this.removed.clear();
    return this.api.listListeners(this.stream.id, call, limit);
  }

  private adopt(listeners: Listener[]): Stored[] {
    return listeners.flatMap(({ id, name, fromBlock = 0, createdAt = Date.now() }) => {
      const record = this.removed.has(id) ? undefined : parseRecord({ name, fromBlock });
      return record ? this.set({ ...record, id, createdAt }) : [];
    });
  }

  /** @returns whether the listing has a newer record than any before */
  private advanceTo(listing: Listener[]): boolean {
    const before = this.newestId;
    for (const { id } of listing) if (id > this.newestId) this.newestId = id;
    return this.newestId !== before;
  }

  private set(record: Stored): Stored {
    this.byId.set(record.id, record);
    this.sorted = undefined;
    return record;
  }

  private delete(id: string): void {
    this.byId.delete(id);
    this.sorted = undefined;
  }
}
