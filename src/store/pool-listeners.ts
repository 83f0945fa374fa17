import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import AsyncLock from 'async-lock';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { ListenerNameTaken } from '../blockchain/errors.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { CATCH_UP_BLOCKS } from '../blockchain/streams/margins.js';
import type { Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { CREATE, CREATION_LABELS, EVENTS, POOL_LABELS } from '../erc1155/contract-abi.js';
import type { Pool } from '../erc1155/locator.js';
import type { Address, Block } from '../erc1155/values.js';
import { CursorStore } from './cursor-store.js';
import { kindsFor, newBackfill, type Cursor, type EventKinds } from './cursor.js';
import { ListenerDirectory } from './listener-directory.js';
import {
  formatListenerName,
  formatNameOnStream,
  jobForPool,
  jobOf,
  type ListenerIdentity,
} from './listener-name.js';
import { MAX_NAMESPACES, NamespaceStreams } from './namespace-streams.js';
import { layoutOf, type Namespace } from './namespace-view.js';
import { PoolList, type ListedPool } from './pool-list.js';
import type { PoolRef } from './pool-ref.js';
import { subscriptionKeyOf } from './subscriptions.js';

interface Wanted {
  identity: ListenerIdentity;
  contract: Address;
  fromBlock: Block | number;
  /** A listener with any of these jobs will do. */
  jobs: string[];
}

/** A little longer than evmconnect's default pause between two polls. */
const FIRST_POLL_MS = 1500;

/** Makes and removes the registry's listeners, so that each job has exactly one. */
@Injectable()
export class PoolListeners {
  private readonly lists = new LRUCache<string, PoolList>({ max: MAX_NAMESPACES });
  /** By namespace. The default would refuse a caller once a thousand wait. */
  private readonly lock = new AsyncLock({ maxPending: Infinity });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly dialects: Dialects,
    private readonly probe: HeadProbe,
    private readonly contracts: Contracts,
    private readonly streams: NamespaceStreams,
    private readonly cursors: CursorStore,
    private readonly directory: ListenerDirectory,
  ) {}

  /** The listeners that report each pool that `contract` creates. */
  async ensureBase(
    namespace: string,
    contract: Address,
    fromBlock: Block,
    call: Call,
  ): Promise<void> {
    const isDefault = contract === (await this.contracts.defaultAddress(call));
    const wanted = CREATION_LABELS.map((label) => {
      // Postgres wants names to be unique across streams, hence the namespace.
      const identity = { address: contract, label, poolData: namespace };
      const byOldName = isDefault ? [jobOf({ address: this.settings.instancePath, label })] : [];
      return { identity, contract, fromBlock, jobs: [jobOf(identity), ...byOldName] };
    });
    return this.ensure(namespace, contract, wanted, call);
  }

  ensureForPool(ref: PoolRef, contract: Address, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData } = ref;
    const wanted = POOL_LABELS.map((label) => {
      const identity = { address: pool.spelling.address ?? contract, pool, label, poolData };
      // An approval that is older than the pool applies to it.
      const fromBlock = label === 'ApprovalForAll' ? 0n : (pool.block ?? 0n);
      return { identity, contract, fromBlock, jobs: [jobOf(identity)] };
    });
    return this.ensure(namespace, contract, wanted, call);
  }

  async poolsIn(namespace: string, call: Call): Promise<PoolRef[]> {
    const { registry } = await this.streams.find(namespace, call);
    const { pools } = await PoolList.read(registry, this.api, call);
    return pools.map(({ pool, poolData }) => ({ namespace, poolLocator: pool, poolData }));
  }

  /** Whether a listing since then has shown the pool. It asks nothing. */
  wasListed(namespace: string, pool: Pool, since: number): boolean {
    const list = this.lists.peek(namespace);
    return list !== undefined && list.listedAt > since && list.has(pool);
  }

  /** It may be true of one that another replica has deactivated. */
  has(namespace: string, pool: Pool, call: Call): Promise<boolean> {
    return this.lock.acquire(namespace, async () => {
      const list = await this.currentList(namespace, call);
      return list?.has(pool) ?? false;
    });
  }

  /** The active pools that match. It is quick if none does. */
  poolsWhere(
    namespace: string,
    matches: (pool: ListedPool) => boolean,
    call: Call,
  ): Promise<ListedPool[]> {
    return this.lock.acquire(namespace, async () => {
      const list = await this.currentList(namespace, call);
      // Only a full listing shows that a pool has been deleted.
      if (list?.pools.some(matches)) await list.reload(call);
      return list?.pools.filter(matches) ?? [];
    });
  }

  /** @returns whether the pool had any */
  remove({ namespace, poolLocator: pool, poolData }: PoolRef, call: Call): Promise<boolean> {
    return this.lock.acquire(namespace, async () => {
      const view = await this.streams.find(namespace, call);
      if (!view.registry) return false;
      const list = this.listOf(namespace, view.registry.id);
      await list.reload(call);
      const ids = POOL_LABELS.flatMap((label) => list.idsFor(jobForPool(pool, label, poolData)));
      for (const id of ids) {
        await this.api.deleteListener(id, call);
        this.directory.markDeleted(id);
      }
      // Even with none: an earlier attempt may have ended just here.
      await this.cursors.cancel(view, subscriptionKeyOf({ pool, poolData }), call);
      return ids.length > 0;
    });
  }

  private async ensure(
    namespace: string,
    contract: Address,
    wanted: Wanted[],
    call: Call,
  ): Promise<void> {
    if (await this.allStillThere(namespace, wanted, call)) return;
    await this.lock.acquire(namespace, async () => {
      const view = await this.streams.ensure(namespace, call);
      const list = this.listOf(namespace, view.registry.id);
      const isMissing = (one: Wanted): boolean => idsIn(list, one).length === 0;
      // Only a full listing shows that a listener which the list has is gone.
      await (wanted.every(isMissing) ? list.catchUp(call) : list.reload(call));
      const missing = wanted.filter(isMissing);
      if (missing.length === 0) return;
      await this.contracts.requireDeployed(contract, call);
      if ((await this.dialects.current(call)).hasSharedListeners) {
        await this.createWithBackfills(namespace, view, list, wanted, call);
      } else {
        await this.create(view.registry, missing, call);
      }
      call.log.info({ first: nameOf(missing[0]), count: missing.length }, 'created listeners');

      // Another replica may have made the same ones meanwhile. Both keep the same of each pair.
      await list.catchUp(call);
      const twins = missing.flatMap((one) => idsIn(list, one).slice(1));
      for (const id of twins) await this.api.deleteListener(id, call);
    });
  }

  /** The quick way for a repeat, which core makes for every pool on every connect. */
  private async allStillThere(namespace: string, wanted: Wanted[], call: Call): Promise<boolean> {
    const list = this.lists.get(namespace);
    const ids = list ? wanted.flatMap((one) => idsIn(list, one).slice(0, 1)) : [];
    if (ids.length < wanted.length) return false;
    const listeners = await Promise.all(ids.map((id) => this.api.getListener(id, call)));
    return !listeners.includes(undefined);
  }

  /**
   * The last listener comes after the backfills, so that a repeat of a broken activation makes them.
   * The layout is read after the first ones, so that a take-over either sees those or is seen.
   */
  private async createWithBackfills(
    namespace: string,
    before: Namespace,
    list: PoolList,
    wanted: Wanted[],
    call: Call,
  ): Promise<void> {
    const { registry } = before;
    // A suspended stream would find out what `latest` is only when it is resumed.
    const isSuspended = layoutOf(before) === 'contract';
    const all = isSuspended ? await this.withNumbers(wanted, list, call) : wanted;
    const missing = all.filter((one) => idsIn(list, one).length === 0);
    await this.create(registry, missing.slice(0, -1), call);
    const view = await this.streams.find(namespace, call);
    if (layoutOf(view) === 'contract') {
      // Without the last listener, those that exist are no sign that their backfills were added.
      const unread = missing.at(-1) === all.at(-1) ? all : missing;
      await this.cursors.add(view, backfillsFor(await this.withNumbers(unread, list, call)), call);
    } else if (!list.newestId && this.endsFarBehind(missing)) {
      // Until a stream has polled once, an old listener drags all others back with it.
      await sleep(FIRST_POLL_MS);
    }
    await this.create(registry, missing.slice(-1), call);
    this.cursors.changed.next(view.names.registry);
  }

  private endsFarBehind(missing: Wanted[]): boolean {
    const blocks = missing.map(({ fromBlock }) =>
      fromBlock === 'latest' ? Number.MAX_SAFE_INTEGER : Number(this.bounded(fromBlock)),
    );
    return (blocks[0] ?? 0) - (blocks.at(-1) ?? 0) >= CATCH_UP_BLOCKS;
  }

  /** `latest` is what an earlier attempt took it to be, or else the head. */
  private async withNumbers(wanted: Wanted[], list: PoolList, call: Call): Promise<Wanted[]> {
    const open = wanted.filter(({ fromBlock }) => fromBlock === 'latest');
    if (open.length === 0) return wanted;
    const [madeId] = open.flatMap((one) => idsIn(list, one));
    const made = madeId ? await this.api.getListener(madeId, call) : undefined;
    const fromBlock = made?.fromBlock ?? (await this.probe.head(call));
    return wanted.map((one) => (open.includes(one) ? { ...one, fromBlock } : one));
  }

  private bounded(block: Block | number): Block | number {
    const { earliestBlock } = this.settings;
    return block !== 'latest' && block < earliestBlock ? earliestBlock : block;
  }

  private async create(registry: Stream, wanted: Wanted[], call: Call): Promise<void> {
    // Together, so that evmconnect takes them into one poll; and all settled, so that none is
    // still being made when the next turn lists them.
    const results = await Promise.allSettled(
      wanted.map((one) => this.createOne(registry, one, call)),
    );
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** Under its usual name if that is free, since firefly-tokens-erc1155 looks for no other. */
  private async createOne(registry: Stream, wanted: Wanted, call: Call): Promise<void> {
    const { identity, contract, fromBlock } = wanted;
    const spec = {
      name: formatListenerName(identity),
      address: contract,
      events: [EVENTS[identity.label]],
      methods: CREATION_LABELS.includes(identity.label) ? [CREATE] : this.settings.methods.withData,
      fromBlock: this.bounded(fromBlock),
    };
    try {
      await this.api.createListener(registry.id, spec, call);
    } catch (error) {
      if (!(error instanceof ListenerNameTaken)) throw error;
      const name = formatNameOnStream(identity, registry.name);
      await this.api.createListener(registry.id, { ...spec, name }, call);
    }
  }

  private async currentList(namespace: string, call: Call): Promise<PoolList | undefined> {
    const { registry } = await this.streams.find(namespace, call);
    const list = registry && this.listOf(namespace, registry.id);
    await list?.catchUp(call);
    return list;
  }

  private listOf(namespace: string, registryId: string): PoolList {
    const known = this.lists.get(namespace);
    const list = known?.registryId === registryId ? known : new PoolList(registryId, this.api);
    this.lists.set(namespace, list);
    return list;
  }
}

function idsIn(list: PoolList, { jobs }: Wanted): string[] {
  return jobs.flatMap((job) => list.idsFor(job));
}

function nameOf(wanted?: Wanted): string | undefined {
  return wanted && formatListenerName(wanted.identity);
}

/**
 * What these listeners would have read. Approvals come first, so that whoever sees one of
 * the backfills also sees that the pool's live approvals must wait.
 */
function backfillsFor(unread: Wanted[]): Cursor[] {
  const backfills = new Map<EventKinds, Cursor>();
  for (const { identity, contract, fromBlock } of unread.toReversed()) {
    const kinds = kindsFor(identity.label, identity.pool !== undefined);
    const [subscription, from] = [subscriptionKeyOf(identity, contract), Number(fromBlock)];
    backfills.set(kinds, newBackfill({ contract, subscription, kinds, reading: 'first', from }));
  }
  return [...backfills.values()];
}
