import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import type { Pool } from '../erc1155/locator.js';
import { decodeData, encodeData } from '../erc1155/values.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { NamespaceView } from './namespace-view.js';
import { PoolListeners } from './pool-listeners.js';
import type { RecordList } from './record-list.js';
import type { CreationRequest, Stored } from './records.js';

export type OpenRequest = Stored<CreationRequest>;

/** What a creation that goes to core is for. */
export interface Origin {
  /** Core's transaction, if it is known. */
  tx?: string;
  /** Absent if a connector without records of requests has asked for it. */
  request?: OpenRequest;
}

export interface KnownCreations {
  /** A connector that kept no records may have given core those of earlier blocks. */
  firstBlock: number;
  has(pool: Pool): boolean;
  /** Whether core has had a creation for this transaction of its own. */
  hasAnswered(tx: string): boolean;
  /** Of the last that core has had on a contract, or -1. */
  lastBlockOn(contract: string): number;
  requests: OpenRequest[];
}

/**
 * The creations that core has asked for, and those that it has had. On hearing of one again, core
 * would define a deleted pool anew, and reject that for ever if the name has been taken meanwhile.
 */
@Injectable()
export class CreationRecords {
  constructor(
    private readonly streams: NamespaceStreams,
    private readonly listeners: PoolListeners,
    private readonly transactions: Transactions,
  ) {}

  /** On ethconnect the first call settles `firstBlock`, so it must come before any new request. */
  async read(namespace: string, call: Call): Promise<KnownCreations> {
    const view = await this.streams.ensure(namespace, call);
    const list = await this.listOf(view, call);
    // On evmconnect, the take-over gives each base its own first block.
    if (!view.records && list.ofKind('since').length === 0) {
      const hasAnnounced = await this.hasBase(view, call);
      const block = hasAnnounced ? (await this.transactions.lastConfirmedBlock(call)) + 1 : 0;
      await list.add({ kind: 'since', block }, call);
    }
    return knownIn(list);
  }

  /** Stores `request` before it calls `send`, since its creation reaches core only by that record. */
  async sending(
    namespace: string,
    request: CreationRequest,
    send: () => Promise<void>,
    call: Call,
  ): Promise<void> {
    const view = await this.streams.find(namespace, call);
    const list = await this.streams.recordsOn(view, 'creations', call);
    await list.keepIfSent(await list.add(request, call), send, call);
  }

  /**
   * Records that core has had a pool's creation.
   * @param pool any; only one whose locator names a contract and a block can have a creation
   */
  async add(namespace: string, pool: Pool, call: Call, origin: Origin = {}): Promise<void> {
    const { tx, request } = origin;
    if (!pool.address || typeof pool.block !== 'bigint') return;
    const view = await this.streams.find(namespace, call);
    if (!view.main) return;
    const list = await this.listOf(view, call);
    const known = knownIn(list);
    if (!known.has(pool) || (tx && !known.hasAnswered(tx)))
      await list.add({ kind: 'created', pool: identityOf(pool), tx }, call);
    if (request) await list.remove([request], call);
  }

  async hasBase({ main }: NamespaceView, call: Call): Promise<boolean> {
    return [...(await this.listeners.list(main, call)).values()].some(({ owner }) => !owner.pool);
  }

  private async listOf(view: NamespaceView, call: Call): Promise<RecordList> {
    const list = await this.streams.recordsOn(view, 'creations', call);
    await list.refresh(call);
    return list;
  }
}

/** Of `data` as it reads back from the chain. */
export function digestOf(data: string): string {
  return hash('sha256', decodeData(encodeData(data)), 'base64url');
}

function knownIn(list: RecordList): KnownCreations {
  const created = list.ofKind('created');
  const pools = new Set(created.map(({ pool }) => pool.join()));
  const txs = new Set(created.map(({ tx }) => tx));
  const firstBlocks = list.ofKind('since').map(({ block }) => block);
  return {
    firstBlock: firstBlocks.length > 0 ? Math.min(...firstBlocks) : 0,
    has: (pool) => pools.has(identityOf(pool).join()),
    hasAnswered: (tx) => txs.has(tx),
    lastBlockOn: (contract) =>
      created
        .filter(({ pool: [address] }) => address === contract)
        .reduce((last, { pool: [, , block] }) => Math.max(last, Number(block)), -1),
    requests: list.ofKind('creating'),
  };
}

function identityOf({ address, startId, block }: Pool): string[] {
  return [address, startId, block].map(String);
}
