import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { parseListenerName, POOL_LABELS, poolKeyOf, type Label } from './listener-name.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { PoolStatus } from './pools.dto.js';

const POOLS_AT_ONCE = 4;

interface ActivePool {
  poolLocator: string;
  poolData?: string;
  listeners: { id: string; label: Label }[];
}

/** What the blockchain connector says of a namespace's pools. Nothing here comes from a cache. */
@Injectable()
export class PoolStatusService {
  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
  ) {}

  /** Oldest first. */
  async list(namespace: string, call: Call): Promise<PoolStatus[]> {
    const stream = await this.streams.find(namespace, call);
    const listeners = stream ? await this.api.listListeners(stream.id, call) : [];
    const pools = new Map<string, ActivePool>();
    for (const { id, name } of listeners.reverse()) {
      const { pool, poolData, label } = parseListenerName(name) ?? {};
      if (!pool || !label) continue;
      const key = poolKeyOf(pool, poolData);
      const active = pools.get(key) ?? { poolLocator: pool.locator, poolData, listeners: [] };
      active.listeners.push({ id, label });
      pools.set(key, active);
    }
    return pLimit(POOLS_AT_ONCE).map(pools.values(), (pool) => this.statusOf(pool, call));
  }

  private async statusOf({ listeners, ...pool }: ActivePool, call: Call): Promise<PoolStatus> {
    const states = await Promise.all(listeners.map(({ id }) => this.api.getListener(id, call)));
    const blocks = states.flatMap((state) => state?.block ?? []);
    const present = listeners.filter((_, position) => states[position]).map(({ label }) => label);
    return {
      ...pool,
      block: blocks.length > 0 ? String(Math.min(...blocks)) : undefined,
      catchingUp: states.some((state) => state?.catchingUp),
      missing: POOL_LABELS.filter((label) => !present.includes(label)),
    };
  }
}
