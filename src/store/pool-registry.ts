import { Injectable } from '@nestjs/common';
import AsyncLock from 'async-lock';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import type { Label } from '../erc1155/contract-abi.js';
import type { Pool } from '../erc1155/locator.js';
import type { Address, Block } from '../erc1155/values.js';
import { NamespaceStreams } from './namespace-streams.js';
import { MAX_NAMESPACES, usesListeners, type NamespaceView } from './namespace-view.js';
import { missingLabels, PoolListeners, type ListenerSet } from './pool-listeners.js';
import { currentPools, newPoolRecord, startingAt } from './pool-records.js';
import type { PoolRecord, Standing, Stored } from './records.js';
import {
  sharesLocator,
  subscriptionKeyOf,
  subscriptionOf,
  type Owner,
  type Subscription,
} from './subscriptions.js';

export type Registered = Stored<PoolRecord> | ListenerSet;
type ByKey = Map<string, Registered>;

export type NewSubscription = Subscription & { fromBlock: Block | number };
type Filter = (pool: Registered) => boolean;
type Depth = 'refresh' | 'reload';

/** Which pools a namespace has: one record for each on evmconnect, and five listeners on ethconnect. */
@Injectable()
export class PoolRegistry {
  private readonly lastListed = new LRUCache<string, ByKey>({ max: MAX_NAMESPACES });
  /** By namespace. The default would refuse a caller once a thousand wait. */
  private readonly lock = new AsyncLock({ maxPending: Infinity });

  constructor(
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly contracts: Contracts,
    private readonly streams: NamespaceStreams,
    private readonly listeners: PoolListeners,
  ) {}

  /**
   * Pools and bases, oldest first.
   * @param depth `refresh` is quick, but may give one that another replica has deleted
   */
  async list(view: NamespaceView, call: Call, depth: Depth = 'reload'): Promise<Registered[]> {
    // Listeners first: a take-over deletes them only once their records are there.
    const sets = usesListeners(view) ? await this.listeners.list(view.main, call) : [];
    await view.records?.[depth](call);
    const records = view.records ? currentPools(view.records) : [];
    const all = new Map<string, Registered>([...sets, ...records]);
    this.lastListed.set(view.namespace, all);
    return [...all.values()];
  }

  /** It is quick if none matches: only a whole listing shows that a pool has been deleted. */
  async find(view: NamespaceView, matches: Filter, call: Call): Promise<Registered[]> {
    const found = (await this.list(view, call, 'refresh')).filter(matches);
    const mayBeGone = found.some((one) => 'cursors' in one);
    return mayBeGone ? (await this.list(view, call)).filter(matches) : found;
  }

  /** A repeat changes nothing, and is quick: core makes one for every pool on every connect. */
  async activate(namespace: string, subscription: NewSubscription, call: Call): Promise<void> {
    const { key, contract, fromBlock } = subscription;
    if (await this.isStillWhole(this.lastListed.get(namespace)?.get(key), call)) return;
    await this.exclusively(namespace, async () => {
      const view = await this.streams.ensure(namespace, call);
      const isIt = (one: Registered): boolean => one.key === key && one.standing === 'activated';
      const [found] = await this.find(view, isIt, call);
      if (found && (view.records || missingLabels(found).length === 0)) return;

      await this.contracts.deployed({ address: contract }, call);
      if (view.records) await this.record(view, subscription, 'activated', call);
      else {
        const set = { listeners: [], ...found, ...subscription };
        // An approval that is older than the pool applies to it.
        const fromBlockOf = (label: Label): Block | number =>
          label === 'ApprovalForAll' ? 0n : fromBlock;
        await this.listeners.complete(view, set, fromBlockOf, call);
        await this.listeners.removeTwins(view.main, key, call);
      }
      call.log.info({ contract, poolLocator: subscription.owner.pool?.locator }, 'subscribed');
    });
  }

  /** On evmconnect. Its history is read from the start, whatever record it had before. */
  async record(view: NamespaceView, one: NewSubscription, as: Standing, call: Call): Promise<void> {
    const start = one.fromBlock === 'latest' ? await this.probe.head(call) : Number(one.fromBlock);
    const list = await this.streams.recordsOn(view, 'records', call);
    await list.add(newPoolRecord(one, as, startingAt(start)), call);
  }

  /** @returns whether it was being read */
  deactivate(namespace: string, owner: Owner, call: Call): Promise<boolean> {
    return this.exclusively(namespace, async () => {
      const key = subscriptionKeyOf(owner);
      const view = await this.streams.find(namespace, call);
      // First, or a take-over would make a record of them again.
      const set = (await this.listeners.list(view.main, call)).get(key);
      await this.listeners.remove(set?.listeners ?? [], call);
      const list = view.records;
      if (!list) return set !== undefined;

      await list.reload(call);
      const isItsOwn = (one: PoolRecord): boolean =>
        one.key === key || (one.standing !== 'activated' && sharesLocator(one.owner, owner));
      const pools = list.ofKind('pool').filter(isItsOwn);
      const replays = list.ofKind('replay').filter((one) => one.key === key);
      await list.remove([...replays, ...pools], call);
      if (pools.length > 0) await list.add({ kind: 'notice', reason: 'deletion' }, call);
      return set !== undefined || pools.some(({ standing }) => standing !== 'described');
    });
  }

  /** For work that reads the namespace's pools and then changes them. It keeps out only this process. */
  exclusively<T>(namespace: string, work: () => Promise<T>): Promise<T> {
    return this.lock.acquire(namespace, work);
  }

  private async isStillWhole(pool: Registered | undefined, call: Call): Promise<boolean> {
    if (pool?.standing !== 'activated' || missingLabels(pool).length > 0) return false;
    const listeners = 'listeners' in pool ? pool.listeners : [pool];
    const found = await Promise.all(listeners.map(({ id }) => this.api.getListener(id, call)));
    return !found.includes(undefined);
  }
}

export function fromItsStart(contract: Address, pool: Pool, poolData?: string): NewSubscription {
  return { ...subscriptionOf(contract, { pool, poolData }), fromBlock: pool.block ?? 0 };
}
