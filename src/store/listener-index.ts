import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import { currentLocator, type Pool } from '../erc1155/locator.js';
import type { Address } from '../erc1155/values.js';
import { jobOf, parseListenerName } from './listener-name.js';

/**
 * The ids of one stream's listeners by their job, as last listed. It saves fetching the whole list,
 * megabytes with many pools, for each activation. Another replica can outdate it at any time.
 */
export class ListenerIndex {
  private readonly idsByJob = new Map<string, Set<string>>();
  private readonly poolsByLocator = new Map<string, { contract?: Address; pool: Pool }>();
  private newestId?: string;
  /** On the clock of `performance.now()`. */
  listedAt = -Infinity;

  constructor(
    readonly streamId: string,
    private readonly api: StreamApi,
  ) {}

  get isEmpty(): boolean {
    return this.newestId === undefined;
  }

  /** In an order that every replica agrees on. */
  idsFor(job: string): string[] {
    return [...(this.idsByJob.get(job) ?? [])].sort();
  }

  has(pool: Pool): boolean {
    return this.poolsByLocator.has(currentLocator(pool));
  }

  poolsOn(contract: Address): Pool[] {
    return [...this.poolsByLocator.values()].flatMap((one) =>
      one.contract === contract ? one.pool : [],
    );
  }

  async reload(call: Call): Promise<void> {
    const listeners = await this.api.listListeners(this.streamId, call);
    this.clear();
    this.add(listeners);
  }

  /** Learns of the listeners made since the last listing, though not of those deleted. */
  async catchUp(call: Call): Promise<void> {
    const page = await this.api.listListenersSince(this.streamId, this.newestId, call);
    if (!page.some(({ id }) => id === this.newestId)) this.clear();
    this.add(page);
  }

  private clear(): void {
    this.idsByJob.clear();
    this.poolsByLocator.clear();
  }

  private add(newestFirst: Listener[]): void {
    this.newestId = newestFirst[0]?.id;
    this.listedAt = performance.now();
    for (const { id, name, address: contract } of newestFirst) {
      const identity = parseListenerName(name);
      if (!identity) continue;
      const { pool } = identity;
      if (pool) this.poolsByLocator.set(currentLocator(pool), { contract, pool });
      const job = jobOf(identity);
      this.idsByJob.set(job, (this.idsByJob.get(job) ?? new Set<string>()).add(id));
    }
  }
}
