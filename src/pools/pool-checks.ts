import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { withoutRetries } from '../blockchain/retry.js';
import { Settings } from '../config/settings.js';
import { ERC1155_INTERFACE_ID, READS } from '../erc1155/contract-abi.js';
import type { Invocation } from '../erc1155/invocation.js';
import type { Pool } from '../erc1155/locator.js';
import { hasNoReason } from '../erc1155/reverts.js';
import type { IdRange } from '../erc1155/sample-layout.js';
import { address, type Address } from '../erc1155/values.js';
import type { ListedPool } from '../store/pool-list.js';
import { PoolListeners } from '../store/pool-listeners.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { Activations } from './activations.js';
import type { CreatePoolRequest } from './pools.dto.js';

/** What is worth knowing of a contract and its ids before a pool is made on them. */
@Injectable()
export class PoolChecks {
  constructor(
    private readonly settings: Settings,
    private readonly queries: Queries,
    private readonly listeners: PoolListeners,
    private readonly activations: Activations,
  ) {}

  /**
   * For a new pool over existing ids. What is odd but harmless is logged.
   * @throws InvalidInput for what would do harm, and with STRICT_REQUESTS for the rest too
   */
  async checkIds(pool: Pool, contract: Address, namespace: string, call: Call): Promise<void> {
    const others = await this.overlapping(pool, contract, namespace, call);
    const twin = others.find(({ pool: { startId } }) => startId === pool.startId);
    // An approval's id ends in its pool's `startId`, and core keeps each id for one pool only.
    if (twin) {
      throw new InvalidInput(
        `config.startId is that of another pool of this contract (${twin.poolData ?? twin.pool.locator}), which would lose its approvals: use that pool, or delete it first`,
      );
    }

    const doubts = others
      .slice(0, 1)
      .map(
        ({ pool: { startId, endId } }) =>
          `another pool has ids ${startId} to ${endId} of this contract, so their transfers would count in both`,
      );
    const claim = { method: READS.supportsInterface, params: [ERC1155_INTERFACE_ID] };
    const result = await ifPossible(call, (once) => this.queries.run(contract, claim, once));
    if (result && (result.kind !== 'value' || result.value !== true)) {
      doubts.push(
        `the contract at ${contract} does not claim to be ERC-1155: check config.address`,
      );
    }
    if (doubts.length === 0) return;
    if (this.settings.strictRequests) throw new InvalidInput(doubts);
    call.log.warn({ doubts }, 'accepted a doubtful request, which STRICT_REQUESTS would refuse');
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

  /** The pools that have some of the same ids, and are active or becoming so. */
  private async overlapping(
    ids: IdRange,
    contract: Address,
    namespace: string,
    call: Call,
  ): Promise<ListedPool[]> {
    const overlaps = ({ pool, contract: own = pool.address }: ListedPool): boolean =>
      own === contract && pool.startId <= ids.endId && ids.startId <= pool.endId;
    const pending = this.activations
      .pendingIn(namespace)
      .map(({ poolLocator: pool, poolData }) => ({ pool, poolData }));
    return [
      ...pending.filter(overlaps),
      ...(await this.listeners.poolsWhere(namespace, overlaps, call)),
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
