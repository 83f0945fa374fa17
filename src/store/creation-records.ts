import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { wasNotSent } from '../blockchain/errors.js';
import { succeeds, withoutRetries } from '../blockchain/retry.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import type { Pool } from '../erc1155/locator.js';
import {
  formatCreationRequest,
  parseCreationRequest,
  type CreationRequest,
} from './creation-request.js';
import { CursorStore } from './cursor-store.js';
import { randomTag } from './cursor.js';
import { MAX_NAMESPACES, NamespaceStreams } from './namespace-streams.js';
import type { Namespace, NamespaceView } from './namespace-view.js';
import { PoolList } from './pool-list.js';

export type OpenRequest = CreationRequest & { recordId: string };

export interface KnownCreations {
  /** An earlier release, which kept no records, may have given core those of earlier blocks. */
  firstBlock: number;
  has(pool: Pool): boolean;
  /** Whether core has had a creation for this transaction of its own. */
  hasAnswered(tx: string): boolean;
  requests: OpenRequest[];
}

interface Listed {
  /** Of the records that stay: a listing back to one that is gone is a whole listing. */
  newestId?: string;
  firstBlock?: number;
  keys: Set<string>;
  txs: Set<string>;
  /** By the id of their record. */
  requests: Map<string, OpenRequest>;
}

const [CREATED, FIRST_BLOCK] = ['created', 'since'];

/**
 * The creations that core has asked for, and those that it has had. On hearing of one again, core
 * would define a deleted pool anew, and reject that for ever if the name has been taken meanwhile.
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
    return {
      firstBlock,
      has: (pool) => listed.keys.has(keyOf(pool)),
      hasAnswered: (tx) => listed.txs.has(tx),
      requests: [...listed.requests.values()],
    };
  }

  /** Stores `request` before it calls `send`, since its creation reaches core only by that record. */
  async sending<T>(
    namespace: string,
    request: CreationRequest,
    send: () => Promise<T>,
    call: Call,
  ): Promise<T> {
    const view = await this.streams.find(namespace, call);
    const id = await this.write(view, formatCreationRequest(request), 0, call);
    try {
      return await send();
    } catch (error) {
      if (wasNotSent(error)) await succeeds(this.api.deleteListener(id, withoutRetries(call)));
      throw error;
    }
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

  /**
   * Records that core has had a pool's creation.
   * @param pool any; only one whose locator names a contract and a block can have a creation
   * @param answered the transaction of core and the request that it was for, if those are known
   */
  async add(
    namespace: string,
    pool: Pool,
    call: Call,
    answered: { tx?: string; request?: OpenRequest } = {},
  ): Promise<void> {
    if (!pool.address || typeof pool.block !== 'bigint') return;
    const view = await this.streams.find(namespace, call);
    if (!view.registry) return;
    const { tx, request } = answered;
    const { keys, txs, requests } = await this.list(view, call);
    if (!keys.has(keyOf(pool)) || (tx && !txs.has(tx))) {
      const tag = tx ? `${randomTag()}.${tx}` : randomTag();
      await this.write(view, `${keyOf(pool)}|${tag}`, 0, call);
    }
    if (!request) return;
    await this.api.deleteListener(request.recordId, call);
    requests.delete(request.recordId);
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
    await this.write(view, `${FIRST_BLOCK}|${randomTag()}`, lastRead + 1, call);
    return lastRead + 1;
  }

  private async list({ creations }: NamespaceView, call: Call): Promise<Listed> {
    const empty: Listed = { keys: new Set(), txs: new Set(), requests: new Map() };
    if (!creations) return empty;
    const listed = this.byStreamId.get(creations.id) ?? empty;
    const records = await this.api.listListenersSince(creations.id, listed.newestId, call);
    for (const { id, name, fromBlock = 0 } of records.toReversed()) {
      const request = parseCreationRequest(name);
      if (request) {
        listed.requests.set(id, { ...request, recordId: id });
        continue;
      }
      const tagAt = name.lastIndexOf('|');
      const [key, [, tx]] = [name.slice(0, tagAt), name.slice(tagAt).split('.')];
      if (key !== FIRST_BLOCK) listed.keys.add(key);
      else listed.firstBlock = Math.min(fromBlock, listed.firstBlock ?? Infinity);
      if (tx) listed.txs.add(tx);
      listed.newestId = id;
    }
    this.byStreamId.set(creations.id, listed);
    return listed;
  }

  private write(view: NamespaceView, name: string, fromBlock: number, call: Call): Promise<string> {
    return this.streams.addRecord(view, 'creations', { name, fromBlock }, call);
  }
}

function keyOf({ address, startId, block }: Pool): string {
  return [CREATED, address, startId, block].join('|');
}
