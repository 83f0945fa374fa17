import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { withoutRetries, type Call } from '../blockchain/call.js';
import { Queries, type QueryResult, type Read } from '../blockchain/reads/queries.js';
import { Settings } from '../config/settings.js';
import { ERC1155_INTERFACE_ID, READS } from '../erc1155/contract-abi.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import type { Pool } from '../erc1155/locator.js';
import { hasNoReason } from '../erc1155/reverts.js';
import type { IdRange } from '../erc1155/sample-layout.js';
import type { Address } from '../erc1155/values.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { PoolRegistry, type Registered } from '../store/pool-registry.js';
import type { Owner } from '../store/subscriptions.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { valueAt } from '../validation/json.js';
import { Activations } from './activations.js';
import type { CreatePoolRequest } from './pools.dto.js';

/** Core activates a published pool only once its definition has been confirmed. */
const PUBLISHED_WITHIN_MS = 300_000;

type PoolOn = Pool & { address: Address };

/** What is worth knowing of a contract and its ids before a pool is made on them. */
@Injectable()
export class PoolChecks {
  /** Core's `tx` for each first id that it has been given a pool for, and has still to activate. */
  private readonly reserved = new LRUCache<string, string>({
    max: 10_000,
    ttl: PUBLISHED_WITHIN_MS,
  });

  constructor(
    private readonly settings: Settings,
    private readonly queries: Queries,
    private readonly streams: NamespaceStreams,
    private readonly registry: PoolRegistry,
    private readonly activations: Activations,
  ) {}

  /**
   * For a new pool over existing ids. What is odd but harmless is logged.
   * @throws InvalidInput for what would do harm, and with STRICT_REQUESTS for the rest too
   */
  async checkIds(pool: PoolOn, { namespace, data }: CreatePoolRequest, call: Call): Promise<void> {
    const contract = pool.address;
    const others = await this.overlapping(pool, namespace, call);
    const twin = others.find((other) => other.pool?.startId === pool.startId);
    // An approval's id ends in its pool's `startId`, and core keeps each id for one pool only.
    if (twin) {
      const name = twin.poolData ?? twin.pool?.locator ?? '';
      throw startIdTaken(`(${name}): use that one, or delete it in core or by /deactivatepool`);
    }
    const doubts = others.slice(0, 1).map((other) => overlapWith(other.pool as Pool));
    const claim = { method: READS.supportsInterface, params: [ERC1155_INTERFACE_ID] };
    const result = await this.ifPossible(contract, claim, call);
    if (result && valueAt(result, 'value') !== true)
      doubts.push(
        `the contract at ${contract} does not claim to be ERC-1155: check config.address`,
      );
    if (doubts.length > 0 && this.settings.strictRequests) throw new InvalidInput(doubts);
    this.reserve(keyOf(namespace, contract, pool), readAsCoreWould(data).tx);
    if (doubts.length > 0)
      call.log.warn({ doubts }, 'accepted a doubtful request, which STRICT_REQUESTS would refuse');
  }

  /** From then on, the list of pools has it. */
  noteActivation(pool: Pool, contract: Address, namespace: string): void {
    this.reserved.delete(keyOf(namespace, contract, pool));
  }

  /** @throws InvalidInput if the contract seems to have no method to make a pool with */
  async requireFactory(contract: Address, create: Read, call: Call): Promise<void> {
    const result = await this.ifPossible(contract, create, call);
    if (result?.kind !== 'reverted' || !hasNoReason(result.reason)) return;
    throw new InvalidInput(
      `set config.startId and endId for a pool over existing ids: the contract has no create(bool,bytes), or that reverts without a reason`,
    );
  }

  /** The pool may be sound, so a check that cannot be made neither refuses it nor holds it up. */
  private ifPossible(contract: Address, read: Read, call: Call): Promise<QueryResult | undefined> {
    return this.queries.run(contract, read, withoutRetries(call)).catch((error: unknown) => {
      call.log.warn({ reason: messageOf(error) }, 'could not check a new pool');
      return undefined;
    });
  }

  private reserve(key: string, tx: string | undefined): void {
    const holder = this.reserved.get(key);
    const which = 'that core has just been given: if that has failed, try again in 5 minutes';
    if (holder !== undefined && holder !== tx) throw startIdTaken(which);
    if (tx) this.reserved.set(key, tx);
  }

  /** The pools that have some of the same ids, and are active or becoming so. */
  private async overlapping(ids: PoolOn, namespace: string, call: Call): Promise<Owner[]> {
    const overlaps = (pool?: Pool, contract = pool?.address): boolean =>
      !!pool && contract === ids.address && pool.startId <= ids.endId && ids.startId <= pool.endId;
    const pending = this.activations.pendingIn(namespace).filter(({ pool }) => overlaps(pool));
    // Core may never have taken up any other, which must not stand in the way of a new one.
    const isInTheWay = (one: Registered): boolean =>
      one.standing === 'activated' && overlaps(one.owner.pool, one.contract);
    const view = await this.streams.find(namespace, call);
    const active = await this.registry.find(view, isInTheWay, call);
    return [...pending, ...active.map(({ owner }) => owner)];
  }
}

function overlapWith({ startId, endId }: IdRange): string {
  return `another pool has ids ${startId} to ${endId} of this contract, so their transfers would count in both`;
}

function keyOf(namespace: string, contract: Address, { startId }: Pool): string {
  return [namespace, contract, startId].join(' ');
}

function startIdTaken(whichPool: string): InvalidInput {
  return new InvalidInput(`config.startId would take the approvals of another pool ${whichPool}`);
}
