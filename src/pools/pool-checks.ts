import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { withoutRetries } from '../blockchain/retry.js';
import { Settings } from '../config/settings.js';
import { ERC1155_INTERFACE_ID, READS } from '../erc1155/contract-abi.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import type { Invocation } from '../erc1155/invocation.js';
import type { Pool } from '../erc1155/locator.js';
import { hasNoReason } from '../erc1155/reverts.js';
import type { IdRange } from '../erc1155/sample-layout.js';
import { address, type Address } from '../erc1155/values.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { PoolRegistry, type Registered } from '../store/pool-registry.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { Activations } from './activations.js';
import type { CreatePoolRequest } from './pools.dto.js';

/** Core activates a published pool only once its definition has been confirmed. */
const PUBLISHED_WITHIN_MS = 300_000;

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
  async checkIds(
    pool: Pool,
    contract: Address,
    { namespace, data }: CreatePoolRequest,
    call: Call,
  ): Promise<void> {
    const others = await this.overlapping(pool, contract, namespace, call);
    const twin = others.find(({ pool: { startId } }) => startId === pool.startId);
    // An approval's id ends in its pool's `startId`, and core keeps each id for one pool only.
    if (twin) {
      const name = twin.poolData ?? twin.pool.locator;
      throw startIdTaken(`(${name}): use that one, or delete it in core or by /deactivatepool`);
    }
    const doubts = await this.doubtsAbout(contract, others[0]?.pool, call);
    if (doubts.length > 0 && this.settings.strictRequests) throw new InvalidInput(doubts);
    this.reserve(keyOf(namespace, contract, pool), readAsCoreWould(data).tx);
    if (doubts.length > 0) {
      call.log.warn({ doubts }, 'accepted a doubtful request, which STRICT_REQUESTS would refuse');
    }
  }

  /** From then on, the list of pools has it. */
  noteActivation(pool: Pool, contract: Address, namespace: string): void {
    this.reserved.delete(keyOf(namespace, contract, pool));
  }

  /** @throws InvalidInput if the contract seems to have no method to make a pool with */
  async requireFactory(
    contract: Address,
    create: Invocation,
    { signer, config }: CreatePoolRequest,
    call: Call,
  ): Promise<void> {
    const from = address.parse(signer);
    if (!from || config.gas) return;
    const result = await ifPossible(call, (once) => this.queries.run(contract, create, once, from));
    if (result?.kind !== 'reverted' || !hasNoReason(result.reason)) return;
    throw new InvalidInput(
      `set config.startId and endId for a pool over existing ids: the contract has no create(bool,bytes), or that reverts without a reason`,
    );
  }

  private async doubtsAbout(
    contract: Address,
    overlap: IdRange | undefined,
    call: Call,
  ): Promise<string[]> {
    const doubts: string[] = [];
    if (overlap) {
      doubts.push(
        `another pool has ids ${overlap.startId} to ${overlap.endId} of this contract, so their transfers would count in both`,
      );
    }
    const claim = { method: READS.supportsInterface, params: [ERC1155_INTERFACE_ID] };
    const result = await ifPossible(call, (once) => this.queries.run(contract, claim, once));
    if (result && (result.kind !== 'value' || result.value !== true)) {
      doubts.push(
        `the contract at ${contract} does not claim to be ERC-1155: check config.address`,
      );
    }
    return doubts;
  }

  private reserve(key: string, tx: string | undefined): void {
    const holder = this.reserved.get(key);
    if (holder !== undefined && holder !== tx) {
      throw startIdTaken(
        'that core has just been given: if that has failed, try again in 5 minutes',
      );
    }
    if (tx) this.reserved.set(key, tx);
  }

  /** The pools that have some of the same ids, and are active or becoming so. */
  private async overlapping(
    ids: IdRange,
    contract: Address,
    namespace: string,
    call: Call,
  ): Promise<{ pool: Pool; poolData?: string }[]> {
    const overlaps = (pool: Pool | undefined, own = pool?.address): pool is Pool =>
      !!pool && own === contract && pool.startId <= ids.endId && ids.startId <= pool.endId;
    const pending = this.activations
      .pendingIn(namespace)
      .flatMap(({ poolLocator: pool, poolData }) => (overlaps(pool) ? { pool, poolData } : []));
    // Core may never have taken up any other, which must not stand in the way of a new one.
    const isInTheWay = (one: Registered): boolean =>
      one.standing === 'activated' && overlaps(one.owner.pool, one.contract);
    const active = await this.registry.find(
      await this.streams.find(namespace, call),
      isInTheWay,
      call,
    );
    return [
      ...pending,
      ...active.flatMap(({ owner: { pool, poolData } }) => (pool ? { pool, poolData } : [])),
    ];
  }
}

/** The pool may be sound, so a check that cannot be made neither refuses it nor holds it up. */
function ifPossible<T>(call: Call, ask: (once: Call) => Promise<T>): Promise<T | undefined> {
  return ask(withoutRetries(call)).catch((error: unknown) => {
    call.log.warn({ reason: messageOf(error) }, 'could not check a new pool');
    return undefined;
  });
}

function keyOf(namespace: string, contract: Address, { startId }: Pool): string {
  return [namespace, contract, startId].join(' ');
}

function startIdTaken(whichPool: string): InvalidInput {
  return new InvalidInput(`config.startId would take the approvals of another pool ${whichPool}`);
}
