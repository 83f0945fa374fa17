import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import { currentLocator, type Pool } from '../erc1155/locator.js';
import { address, type Address } from '../erc1155/values.js';
import { jobOf, parseListenerName } from './listener-name.js';
import { poolKeyOf } from './pool-ref.js';
import { addListener, type Subscription } from './subscriptions.js';

export interface ListedPool {
  pool: Pool;
  poolData?: string;
  /** Absent if ethconnect has the listener, and its name has a path for the address. */
  contract?: Address;
}

export interface ListenerListing {
  newestFirst: Listener[];
  isWhole: boolean;
}

/**
 * A namespace's pools, as the listeners of its registry showed them when last listed. Another replica
 * can outdate it at any time. With many pools a whole listing is megabytes, so it can also catch up.
 */
export class PoolList {
  /** By key, oldest first. */
  readonly subscriptions = new Map<string, Subscription>();
  /** On the clock of `performance.now()`. */
  listedAt = -Infinity;
  /** Of a listener. Absent if there is none. */
  newestId?: string;
  private readonly idsByJob = new Map<string, Set<string>>();
  private readonly poolsByKey = new Map<string, ListedPool>();
  private readonly locators = new Set<string>();

  /** @param registryId absent for a namespace that has no registry, and so no pools */
  constructor(
    readonly registryId: string | undefined,
    private readonly api: StreamApi,
  ) {}

  static async read(
    registry: { id: string } | undefined,
    api: StreamApi,
    call: Call,
  ): Promise<PoolList> {
    const list = new PoolList(registry?.id, api);
    await list.reload(call);
    return list;
  }

  /** With those whose contract is unknown, which have no subscription. */
  get pools(): ListedPool[] {
    return [...this.poolsByKey.values()];
  }

  has(pool: Pool): boolean {
    return this.locators.has(currentLocator(pool));
  }

  /** Of the listeners that do `job`, in an order that every replica agrees on. */
  idsFor(job: string): string[] {
    return [...(this.idsByJob.get(job) ?? [])].sort();
  }

  async reload(call: Call): Promise<void> {
    this.adopt(await this.listSince(undefined, call));
  }

  /** Learns of the listeners made since the last listing, though not of those deleted. */
  async catchUp(call: Call): Promise<void> {
    this.adopt(await this.listSince(this.newestId, call));
  }

  /** It changes nothing, for a caller that must choose when to `adopt` the answer. */
  async listSince(knownId: string | undefined, call: Call): Promise<ListenerListing> {
    const { registryId, api } = this;
    const newestFirst = registryId ? await api.listListenersSince(registryId, knownId, call) : [];
    return { newestFirst, isWhole: !newestFirst.some(({ id }) => id === knownId) };
  }

  adopt({ newestFirst, isWhole }: ListenerListing): void {
    if (isWhole) {
      for (const all of [this.subscriptions, this.idsByJob, this.poolsByKey, this.locators])
        all.clear();
    }
    for (const listener of newestFirst.toReversed()) this.add(listener);
    this.newestId = newestFirst[0]?.id;
    this.listedAt = performance.now();
  }

  private add(listener: Listener): void {
    const identity = parseListenerName(listener.name);
    if (!identity) return;
    const contract = listener.address ?? address.parse(identity.address);
    if (contract) addListener(this.subscriptions, listener, identity, contract);
    const job = jobOf(identity);
    this.idsByJob.set(job, (this.idsByJob.get(job) ?? new Set<string>()).add(listener.id));

    const { pool, poolData } = identity;
    if (!pool || this.poolsByKey.has(poolKeyOf(pool, poolData))) return;
    this.poolsByKey.set(poolKeyOf(pool, poolData), { pool, poolData, contract });
    this.locators.add(currentLocator(pool));
  }
}
