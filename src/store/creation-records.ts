import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import type { Pool } from '../erc1155/locator.js';
import { PoolList } from './pool-list.js';
import { MAX_NAMESPACES, NamespaceStreams } from './namespace-streams.js';
import type { Namespace, NamespaceView } from './namespace-view.js';
import { randomTag } from './cursor.js';
import { CursorStore } from './cursor-store.js';

export interface KnownCreations {
  /** An earlier release, which kept no records, may have given core those of earlier blocks. */
  firstBlock: number;
  has(pool: Pool): boolean;
}

interface Listed {
  newestId?: string;
  firstBlock?: number;
  keys: Set<string>;
}

const [CREATED, FIRST_BLOCK] = ['created', 'since'];

/**
 * The creations that core has had. It would define a deleted pool anew on hearing of one again,
 * and rejects that for ever if the name has been taken meanwhile.
 */
@Injectable()
export class CreationRecords {
  private readonly byStreamId = new LRUCache<string, Listed>({ max: MAX_NAMESPACES });
  private readonly upgraded = new LRUCache<string, true>({ max: MAX_NAMESPACES });

  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly cursors: CursorStore,
    private readonly transactions: Transactions,
  ) {}

  /** The first call for a namespace settles `firstBlock`, so it must come before any new request. */
  async read(namespace: string, call: Call): Promise<KnownCreations> {
    const view = await this.streams.ensure(namespace, call);
    const listed = await this.list(view, call);
    let { firstBlock } = listed;
    if (firstBlock === undefined) {
      const isUpgrade = await this.hasAnnounced(view, call);
      firstBlock = await this.begin(view, isUpgrade, call);
    }
    return { firstBlock, has: (pool) => listed.keys.has(keyOf(pool)) };
  }

  /** To be called early: each creation that is confirmed before this counts as an old one. */
  async upgrade(view: Namespace, call: Call): Promise<void> {
    if (this.upgraded.has(view.registry.id)) return;
    const { firstBlock } = await this.list(view, call);
    if (firstBlock === undefined && (await this.hasAnnounced(view, call))) {
      await this.begin(view, true, call);
    }
    this.upgraded.set(view.registry.id, true);
  }

  /** @param pools any; only one whose locator names a contract and a block can have a creation */
  async add(namespace: string, pools: Pool[], call: Call): Promise<void> {
    const created = pools.filter(({ address, block }) => address && typeof block === 'bigint');
    if (created.length === 0) return;
    const view = await this.streams.find(namespace, call);
    if (!view.registry) return;
    const { keys } = await this.list(view, call);
    for (const key of created.map(keyOf)) if (!keys.has(key)) await this.write(view, key, 0, call);
  }

  private async hasAnnounced({ registry }: Namespace, call: Call): Promise<boolean> {
    const { subscriptions } = await PoolList.read(registry, this.api, call);
    return [...subscriptions.values()].some(({ owner }) => !owner.pool);
  }

  private async begin(view: Namespace, isUpgrade: boolean, call: Call): Promise<number> {
    // In the `contract` layout each deletion has left a notice, so a later request had none.
    const lastDeletion = view.marker && (await this.cursors.list(view, call)).changedAt;
    const lastRead = isUpgrade
      ? await this.transactions.lastConfirmedBlock(call, lastDeletion)
      : -1;
    await this.write(view, FIRST_BLOCK, lastRead + 1, call);
    return lastRead + 1;
  }

  private async list({ creations }: NamespaceView, call: Call): Promise<Listed> {
    if (!creations) return { keys: new Set() };
    const listed = this.byStreamId.get(creations.id) ?? { keys: new Set() };
    const records = await this.api.listListenersSince(creations.id, listed.newestId, call);
    for (const { name, fromBlock = 0 } of records) {
      const key = name.slice(0, name.lastIndexOf('|'));
      if (key !== FIRST_BLOCK) listed.keys.add(key);
      else listed.firstBlock = Math.min(fromBlock, listed.firstBlock ?? Infinity);
    }
    listed.newestId = records[0]?.id;
    this.byStreamId.set(creations.id, listed);
    return listed;
  }

  private write(view: NamespaceView, key: string, fromBlock: number, call: Call): Promise<string> {
    const record = { name: `${key}|${randomTag()}`, fromBlock };
    return this.streams.addRecord(view, 'creations', record, call);
  }
}

function keyOf({ address, startId, block }: Pool): string {
  return [CREATED, address, startId, block].join('|');
}
