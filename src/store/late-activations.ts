import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { describePool, type PoolDescription } from '../erc1155/token-events.js';
import { parseLocator } from '../erc1155/locator.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { Namespace } from './namespace-view.js';
import { PoolList } from './pool-list.js';
import { subscriptionKeyOf } from './subscriptions.js';

export const LATE_FOR_MS = 3_600_000;

/**
 * Tells the replica that core is connected to of the pools that became active after core had stopped
 * waiting. Each is the name of an empty stream, since that replica lists the streams anyway.
 */
@Injectable()
export class LateActivations {
  constructor(
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
  ) {}

  async add({ namespace, poolLocator, poolData }: PoolDescription, call: Call): Promise<void> {
    // ethconnect allows one replica only.
    if (!(await this.dialects.current(call)).hasSharedListeners) return;
    const { names } = await this.streams.find(namespace, call);
    const key = subscriptionKeyOf({ pool: parseLocator(poolLocator), poolData });
    await this.streams.createSuspended(`${names.late}${Date.now()}|${key}`, call);
  }

  /** Those of `view` that are still active. */
  async read(view: Namespace, call: Call): Promise<PoolDescription[]> {
    const { namespace } = view.names;
    const { subscriptions } = await PoolList.read(view.registry, this.api, call);
    return view.late.flatMap(({ name }) => {
      const { contract, owner } = subscriptions.get(name.slice(name.lastIndexOf('|') + 1)) ?? {};
      if (!contract || !owner?.pool) return [];
      return describePool(owner.pool, contract, { namespace, poolData: owner.poolData, data: '' });
    });
  }

  async removeOld({ names, late }: Namespace, call: Call): Promise<void> {
    for (const { id, name } of late) {
      const madeAt = parseInt(name.slice(names.late.length));
      if (Date.now() - madeAt > LATE_FOR_MS) await this.api.deleteStream(id, call);
    }
  }
}
