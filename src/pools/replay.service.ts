import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { CHECKPOINT_GAP } from '../blockchain/streams/margins.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { CursorStore } from '../store/cursor-store.js';
import { newBackfill } from '../store/cursor.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { PoolList } from '../store/pool-list.js';
import { kindsOf, subscriptionKeyOf } from '../store/subscriptions.js';
import { InvalidInput } from '../validation/invalid-input.js';
import type { ReplayPoolRequest } from './pool-status.dto.js';
import { poolNotActive } from './pools.service.js';

/** Adds backfills for a pool's history. Whichever replica core is connected to reads them. */
@Injectable()
export class ReplayService {
  constructor(
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly streams: NamespaceStreams,
    private readonly cursors: CursorStore,
  ) {}

  async replay(request: ReplayPoolRequest, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData, fromBlock } = request;
    const { name, hasStableLogIndexes } = await this.dialects.current(call);
    if (!hasStableLogIndexes) {
      throw new InvalidInput(
        `a replay is not possible on ${name}: event ids would change, and core would count transfers twice`,
      );
    }
    const view = await this.streams.find(namespace, call);
    const { subscriptions } = await PoolList.read(view.registry, this.api, call);
    const subscription = subscriptions.get(subscriptionKeyOf({ pool, poolData }));
    if (!subscription) throw poolNotActive();

    const head = await this.probe.head(call);
    // evmconnect can be a poll behind a block that the caller has just seen.
    if (fromBlock > head + CHECKPOINT_GAP) {
      throw new InvalidInput(
        `fromBlock must be at most ${head}, not ${fromBlock}: the chain ends there`,
      );
    }
    const { contract, key } = subscription;
    const scope = {
      contract,
      subscription: key,
      reading: 'again',
      from: Number(fromBlock),
    } as const;
    const backfills = kindsOf(subscription).map((kinds) => newBackfill({ ...scope, kinds }));
    await this.cursors.add(view, backfills, call);
    this.cursors.changed.next(view.names.registry);
    call.log.info({ poolLocator: pool.locator, fromBlock }, 'replaying a pool');
  }
}
