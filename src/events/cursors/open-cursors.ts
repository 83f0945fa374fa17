import type { Address } from '../../erc1155/values.js';
import { groupBy } from '../../plumbing/group-by.js';
import { currentPools } from '../../store/pool-records.js';
import type { RecordList } from '../../store/record-list.js';
import type { CursorRecord, PoolRecord, Stored } from '../../store/records.js';
import { SubscriptionIndex } from '../../store/subscription-index.js';
import type { Subscription } from '../../store/subscriptions.js';
import type { CursorProgress } from './cursor-progress.js';
import { OpenRecord } from './open-record.js';

export type OpenPool = Subscription & { holder: OpenRecord<PoolRecord> };

const NOBODY = new SubscriptionIndex<OpenPool>([]);

/**
 * A namespace's cursors. Which there are follows from the list of its records alone. Where each has
 * got to is taken from its record once, and from then on is this object's to say.
 */
export class OpenCursors {
  private derived?: Derived;

  constructor(readonly list: RecordList) {}

  get records(): OpenRecord[] {
    return [...this.now.byId.values()];
  }

  get all(): CursorProgress[] {
    return this.records.flatMap(({ cursors }) => cursors);
  }

  /** Those that have a pool or a base. */
  get contracts(): Address[] {
    return [...this.now.indexes.keys()];
  }

  /** The records that newer ones have replaced, and those of contracts that nobody is left on. */
  get needless(): Stored[] {
    const pools = currentPools(this.list);
    return this.list.all.filter((record) =>
      record.kind === 'pool'
        ? pools.get(record.key) !== record
        : record.kind === 'contract' && !this.now.byId.has(record.id),
    );
  }

  has(one: CursorProgress): boolean {
    return this.now.byId.get(one.holder.record.id)?.cursors.includes(one) ?? false;
  }

  pool(key: string): OpenPool | undefined {
    return this.now.pools.get(key);
  }

  on(contract: Address): SubscriptionIndex<OpenPool> {
    return this.now.indexes.get(contract) ?? NOBODY;
  }

  liveOf(contract: Address): CursorProgress | undefined {
    return this.now.contracts.get(contract)?.find('live', 'all');
  }

  /** All that have something for it: its own, its replays' and its contract's. */
  serving({ key, contract }: Subscription): CursorProgress[] {
    const { pools, replays, contracts } = this.now;
    const holders = [pools.get(key)?.holder, ...(replays.get(key) ?? []), contracts.get(contract)];
    return holders.flatMap((holder) => holder?.cursors ?? []);
  }

  private get now(): Derived {
    if (this.derived?.source !== this.list.all) this.derived = new Derived(this.list, this.derived);
    return this.derived;
  }
}

/** What follows from one state of the list. */
class Derived {
  readonly source = this.list.all;
  readonly byId = new Map<string, OpenRecord>();
  readonly pools = new Map<string, OpenPool>();
  readonly indexes = new Map<Address, SubscriptionIndex<OpenPool>>();
  readonly contracts = new Map<Address, OpenRecord>();
  /** By the key of their pool. */
  readonly replays: Map<string, OpenRecord[]>;

  constructor(
    private readonly list: RecordList,
    before?: Derived,
  ) {
    const { byId, pools, indexes, contracts } = this;
    const open = <R extends CursorRecord>(record: Stored<R>): OpenRecord<R> => {
      const holder = (before?.byId.get(record.id) ?? new OpenRecord(record, list)) as OpenRecord<R>;
      byId.set(record.id, holder);
      return holder;
    };
    for (const [key, record] of currentPools(list))
      if (record.standing !== 'described') pools.set(key, { ...record, holder: open(record) });
    for (const [contract, all] of groupBy(pools.values(), (pool) => pool.contract))
      indexes.set(contract, new SubscriptionIndex(all));
    // Of two that replicas have made at once, the older counts.
    for (const record of list.ofKind('contract')) {
      const { contract } = record;
      if (indexes.has(contract) && !contracts.has(contract)) contracts.set(contract, open(record));
    }
    // One whose pool has yet to be taken over only waits.
    const replays = list
      .ofKind('replay')
      .map((one) => (pools.has(one.key) ? open(one) : new OpenRecord(one, list)));
    this.replays = groupBy(replays, ({ record }) => record.key);
  }
}
