import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { CHECKPOINT_GAP } from '../blockchain/streams/margins.js';
import type { Cursor } from '../store/cursor.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { PoolRegistry, type Registered } from '../store/pool-registry.js';
import { eventGroupsOf, subscriptionKeyOf } from '../store/subscriptions.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { ReplayPoolRequest } from './pools.dto.js';
import { poolNotActive } from './pools.service.js';

const ON_ETHCONNECT =
  'a replay is not possible on ethconnect: event ids would change, and core would count transfers twice';

/** Stores a replay. Whichever replica core is connected to reads it. */
@Injectable()
export class ReplayService {
  constructor(
    private readonly dialects: Dialects,
    private readonly probe: HeadProbe,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
  ) {}

  async replay(request: ReplayPoolRequest, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData, fromBlock } = request;
    if (!(await this.dialects.evmconnect(call))) throw new InvalidInput(ON_ETHCONNECT);
    const view = await this.streams.find(namespace, call);
    const key = subscriptionKeyOf({ pool, poolData });
    const isIt = (one: Registered): boolean => one.key === key && one.standing !== 'described';
    const [subscription] = await this.registry.find(view, isIt, call);
    if (!subscription) throw poolNotActive();

    const head = await this.probe.head(call);
    // evmconnect can be a poll behind a block that the caller has just seen.
    const fault = `fromBlock must be at most ${head}, not ${fromBlock}: the chain ends there`;
    if (fromBlock > head + CHECKPOINT_GAP) throw new InvalidInput(fault);
    const from = Number(fromBlock);
    const groups = eventGroupsOf(subscription);
    const cursors = groups.map((events): Cursor => ({ kind: 'replay', events, from }));
    const list = await this.streams.recordsOn(view, 'records', call);
    await list.add({ kind: 'replay', contract: subscription.contract, key, cursors }, call);
    call.log.info({ poolLocator: pool.locator, fromBlock }, 'replaying a pool');
  }
}
