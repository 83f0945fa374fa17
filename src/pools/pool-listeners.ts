import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Contracts } from '../blockchain/reads/contracts.js';
import { StreamApi, type ListenerSpec } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { CREATE, EVENTS } from '../erc1155/contract-abi.js';
import type { Pool } from '../erc1155/locator.js';
import type { Address, Block } from '../erc1155/values.js';
import { ListenerDirectory } from './listener-directory.js';
import { ListenerIndex } from './listener-index.js';
import {
  CREATION_LABELS,
  formatListenerName,
  jobOf,
  POOL_LABELS,
  type Label,
  type ListenerIdentity,
} from './listener-name.js';
import { MAX_NAMESPACES, NamespaceStreams } from './namespace-streams.js';
import { Turns } from './turns.js';

/** One pool of core. */
export interface PoolRef {
  namespace: string;
  poolLocator: Pool;
  poolData?: string;
}

interface Wanted {
  spec: ListenerSpec;
  /** A listener with any of these jobs will do. */
  jobs: string[];
}

/** Makes and removes listeners, so that each job has exactly one. */
@Injectable()
export class PoolListeners {
  private readonly indexes = new LRUCache<string, ListenerIndex>({ max: MAX_NAMESPACES });
  private readonly turns = new Turns();

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly contracts: Contracts,
    private readonly streams: NamespaceStreams,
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
      const { spec, jobs } = this.want(identity, contract, fromBlock);
      const byOldName = jobOf({ address: this.settings.instancePath, label });
      return { spec, jobs: isDefault ? [...jobs, byOldName] : jobs };
    });
    return this.ensure(namespace, contract, wanted, call);
  }

  ensureForPool(ref: PoolRef, contract: Address, call: Call): Promise<void> {
    const { namespace, poolLocator: pool, poolData } = ref;
    const address = pool.spelling.address ?? contract;
    const wanted = POOL_LABELS.map((label) => {
      // An approval that is older than the pool applies to it.
      const fromBlock = label === 'ApprovalForAll' ? 0n : (pool.block ?? 0n);
      return this.want({ address, pool, label, poolData }, contract, fromBlock);
    });
    return this.ensure(namespace, contract, wanted, call);
  }

  /** The ids of the pool's listeners for `labels`, in that order, from a fresh listing. */
  find(ref: PoolRef, labels: Label[], call: Call): Promise<string[]> {
    return this.turns.take(ref.namespace, () => this.list(ref, labels, call));
  }

  /** @returns whether the pool had any */
  remove(ref: PoolRef, call: Call): Promise<boolean> {
    return this.turns.take(ref.namespace, async () => {
      const ids = await this.list(ref, POOL_LABELS, call);
      for (const id of ids) {
        await this.api.deleteListener(id, call);
        this.directory.markDeleted(id);
      }
      return ids.length > 0;
    });
  }

  private want(identity: ListenerIdentity, address: Address, fromBlock: Block): Wanted {
    const { label } = identity;
    const methods = CREATION_LABELS.includes(label) ? [CREATE] : this.settings.methods.withData;
    const name = formatListenerName(identity);
    const spec = { name, address, event: EVENTS[label], methods, fromBlock };
    return { spec, jobs: [jobOf(identity)] };
  }

  private async ensure(
    namespace: string,
    contract: Address,
    wanted: Wanted[],
    call: Call,
  ): Promise<void> {
    if (await this.allStillThere(namespace, wanted, call)) return;
    await this.turns.take(namespace, async () => {
      const index = this.indexOf(namespace, (await this.streams.ensure(namespace, call)).id);
      const isMissing = (one: Wanted): boolean => idsIn(index, one).length === 0;
      // Only a full listing shows that a listener which the index has is gone.
      await (wanted.every(isMissing) ? index.catchUp(call) : index.reload(call));
      const missing = wanted.filter(isMissing);
      if (missing.length === 0) return;
      await this.contracts.requireDeployed(contract, call);
      await this.create(index, missing, call);
    });
  }

  /** The quick way for a repeat, which core makes for every pool on every connect. */
  private async allStillThere(namespace: string, wanted: Wanted[], call: Call): Promise<boolean> {
    const index = this.indexes.get(namespace);
    const ids = index ? wanted.flatMap((one) => idsIn(index, one).slice(0, 1)) : [];
    if (ids.length < wanted.length) return false;
    const listeners = await Promise.all(ids.map((id) => this.api.getListener(id, call)));
    return !listeners.includes(undefined);
  }

  private async create(index: ListenerIndex, missing: Wanted[], call: Call): Promise<void> {
    // Together, so that evmconnect takes them into one poll; and all settled, so that none is
    // still being made when the next turn lists them.
    const results = await Promise.allSettled(
      missing.map(({ spec }) => this.api.createListener(index.streamId, spec, call)),
    );
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
    call.log.info({ first: missing[0]?.spec.name, count: missing.length }, 'created listeners');

    // Another replica may have made the same ones meanwhile. Both keep the same of each pair.
    await index.catchUp(call);
    const twins = missing.flatMap((one) => idsIn(index, one).slice(1));
    for (const id of twins) await this.api.deleteListener(id, call);
  }

  private async list(ref: PoolRef, labels: Label[], call: Call): Promise<string[]> {
    const { namespace, poolLocator: pool, poolData } = ref;
    const stream = await this.streams.find(namespace, call);
    if (!stream) return [];
    const index = this.indexOf(namespace, stream.id);
    await index.reload(call);
    return labels.flatMap((label) => index.idsFor(jobOf({ address: '', pool, label, poolData })));
  }

  private indexOf(namespace: string, streamId: string): ListenerIndex {
    const known = this.indexes.get(namespace);
    const index = known?.streamId === streamId ? known : new ListenerIndex(streamId, this.api);
    this.indexes.set(namespace, index);
    return index;
  }
}

function idsIn(index: ListenerIndex, { jobs }: Wanted): string[] {
  return jobs.flatMap((job) => index.idsFor(job));
}
