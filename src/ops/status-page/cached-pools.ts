import type { Call } from '../../blockchain/call.js';
import type { PoolStatus } from '../../pools/pool-status.dto.js';
import type { PoolListing } from '../../pools/pool-status.service.js';
import { CachedPoll, type Finding } from './cached-poll.js';
import { poolKey } from './wording.js';

/** A pool is five listeners to list, and in the `pool` layout five requests more. */
const REST_PER_POOL_MS = 100;

/** A namespace's pools. The more there are, the more seldom all are listed; new ones always are. */
export class CachedPools {
  private readonly poll: CachedPoll<{ pools: PoolStatus[]; added: CachedPoll<PoolStatus[]> }>;

  constructor(list: (call: Call) => Promise<PoolListing>, newCall: () => Call) {
    this.poll = new CachedPoll(
      async () => {
        const { pools, listAdded } = await list(newCall());
        return { pools, added: new CachedPoll(() => listAdded(newCall())) };
      },
      ({ pools }) => pools.length * REST_PER_POOL_MS,
    );
  }

  /** Those in trouble, then those that are new or catching up, then the rest; each newest first. */
  async read(): Promise<Finding<PoolStatus[]> | undefined> {
    const finding = await this.poll.read();
    if (!finding?.value) return finding && { ...finding, value: undefined };
    const added = new Set((await finding.value.added.read())?.value);
    const all = new Map([...finding.value.pools, ...added].map((pool) => [poolKey(pool), pool]));
    const urgencyOf = (pool: PoolStatus): number =>
      pool.stalled || pool.missing.length > 0 ? 2 : Number(pool.catchingUp || added.has(pool));
    const value = [...all.values()].reverse().sort((a, b) => urgencyOf(b) - urgencyOf(a));
    return { ...finding, value };
  }
}
