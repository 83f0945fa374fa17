import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { withoutRetries, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import type { Pool } from '../erc1155/locator.js';
import type { Address } from '../erc1155/values.js';
import { messageOf } from '../validation/invalid-input.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { NamespaceView } from './namespace-view.js';
import { missingLabels } from './pool-listeners.js';
import {
  fromItsStart,
  PoolRegistry,
  type NewSubscription,
  type Registered,
} from './pool-registry.js';
import { sharesLocator } from './subscriptions.js';

/** For so long after a pool was registered, core may not have heard that it is active. */
const UNCONFIRMED_MS = 3_600_000;
const WARN_AGAIN_MS = 60_000;
const UNREGISTERED =
  "a write went to a pool that is not registered, so core will get none of its events: if the blockchain connector's database has been restored, restart core";

/**
 * Core never repeats an activation that has failed, and we may never have seen it. So on evmconnect a
 * pool gets a record as soon as core hears of it or writes in it, which an activation then replaces.
 */
@Injectable()
export class MissedActivations {
  /** The pools in which a write needs no check. */
  private readonly checked = new LRUCache<string, true>({ max: 50_000 });

  constructor(
    private readonly dialects: Dialects,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    replies: ReplyFeed,
  ) {
    replies.interruptions.subscribe(() => this.checked.clear());
  }

  /** To be called before core is told of a new pool. */
  async expect(namespace: string, pool: Pool, contract: Address, call: Call): Promise<void> {
    if (!(await this.dialects.evmconnect(call))) return;
    const view = await this.streams.ensure(namespace, call);
    await this.registry.record(view, fromItsStart(contract, pool, namespace), 'described', call);
  }

  /** For a write that has been accepted. It holds up no write, and asks nothing for a known pool. */
  noteWrite(namespace: string, pool: Pool, contract: Address, data: string, call: Call): void {
    const key = `${namespace} ${pool.locator}`;
    if (this.checked.has(key)) return;
    this.checked.set(key, true);
    const subscription = fromItsStart(contract, pool, namespace);
    // Any other client may mean to write in a pool that it does not follow.
    const isFromCore = readAsCoreWould(data).tx !== undefined;
    const check = async (): Promise<void> => {
      if (await this.ensureRead(namespace, subscription, isFromCore, withoutRetries(call))) return;
      call.log.warn({ namespace, poolLocator: pool.locator }, UNREGISTERED);
      if (this.checked.has(key)) this.checked.set(key, true, { ttl: WARN_AGAIN_MS });
    };
    check().catch((error: unknown) => {
      this.checked.delete(key);
      call.log.debug({ reason: messageOf(error) }, 'could not look for a pool');
    });
  }

  /**
   * For when an activation may have been interrupted. A pool that lacks one is read from its start:
   * core drops the events of a pool that it has not stored yet, so an earlier reading proves nothing.
   * @returns the pools that core may be waiting to hear of
   */
  recover(namespace: string, call: Call): Promise<Registered[]> {
    return this.registry.exclusively(namespace, async () => {
      const view = await this.streams.find(namespace, call);
      const pools = await this.unconfirmedIn(view, call);
      for (const pool of pools)
        if ('floor' in pool && pool.standing !== 'activated')
          await this.registry.record(
            view,
            { ...pool, fromBlock: pool.floor.transfers },
            'assumed',
            call,
          );
      return pools;
    });
  }

  /** Has the replica that reads the namespace call `recover`, if that would find anything. */
  async report(view: NamespaceView, call: Call): Promise<void> {
    if (!view.records || (await this.unconfirmedIn(view, call)).length === 0) return;
    if (view.records.ofKind('notice').every(({ reason }) => reason !== 'interruption'))
      await view.records.add({ kind: 'notice', reason: 'interruption' }, call);
  }

  private async unconfirmedIn(view: NamespaceView, call: Call): Promise<Registered[]> {
    return (await this.registry.list(view, call)).filter(mayBeUnconfirmed);
  }

  /** @returns whether it is read now. Without `mayRegister`, it changes nothing. */
  private ensureRead(
    namespace: string,
    subscription: NewSubscription,
    mayRegister: boolean,
    call: Call,
  ): Promise<boolean> {
    const poolLocator = subscription.owner.pool?.locator;
    return this.registry.exclusively(namespace, async () => {
      const view = await this.streams[mayRegister ? 'ensure' : 'find'](namespace, call);
      const all = await this.registry.list(view, call, 'refresh');
      const known = all.filter((one) => sharesLocator(one.owner, subscription.owner));
      if (known.some((one) => one.standing !== 'described')) return true;
      if (!mayRegister || !view.records) return false;
      const [fromBlock = subscription.fromBlock] = known.flatMap((one) =>
        'floor' in one ? one.floor.transfers : [],
      );
      await this.registry.record(view, { ...subscription, fromBlock }, 'assumed', call);
      call.log.warn({ poolLocator }, 'registered a pool in which core has written');
      return true;
    });
  }
}

function mayBeUnconfirmed(pool: Registered): boolean {
  if (!pool.owner.pool || missingLabels(pool).length > 0) return false;
  return pool.standing === 'described' || Date.now() - pool.createdAt < UNCONFIRMED_MS;
}
