import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { withoutRetries } from '../blockchain/retry.js';
import { ERC1155_INTERFACE_ID, READS } from '../erc1155/contract-abi.js';
import type { Invocation } from '../erc1155/invocation.js';
import type { Pool } from '../erc1155/locator.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { address, type Address } from '../erc1155/values.js';
import { PoolListeners } from '../store/pool-listeners.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import type { CreatePoolRequest } from './pools.dto.js';

/** What is worth knowing of a contract and its ids before a pool is made on them. */
@Injectable()
export class PoolChecks {
  constructor(
    private readonly queries: Queries,
    private readonly listeners: PoolListeners,
  ) {}

  /** For a pool over existing ids. */
  async doubtsAbout(
    pool: Pool,
    contract: Address,
    namespace: string,
    call: Call,
  ): Promise<string[]> {
    const { type, startId, endId } = pool;
    const doubts: string[] = [];
    if (type === 'fungible' && endId > startId) {
      doubts.push(
        `a fungible pool has one id, but this one adds up ids ${startId} to ${endId} and writes only to the first: set config.endId to startId, or make it nonfungible`,
      );
    }
    const claim = { method: READS.supportsInterface, params: [ERC1155_INTERFACE_ID] };
    const result = await ifPossible(call, (once) => this.queries.run(contract, claim, once));
    if (result && (result.kind !== 'value' || result.value !== true)) {
      doubts.push(
        `the contract at ${contract} does not claim to be ERC-1155: check config.address`,
      );
    }
    const other = await ifPossible(call, (once) =>
      this.listeners.overlapping(pool, contract, namespace, once),
    );
    if (other) {
      doubts.push(
        `another pool has ids ${other.startId} to ${other.endId} of this contract, so their transfers would count in both`,
      );
    }
    return doubts;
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
}

/** The pool may be sound, so a check that cannot be made neither refuses it nor holds it up. */
function ifPossible<T>(call: Call, ask: (once: Call) => Promise<T>): Promise<T | undefined> {
  return ask(withoutRetries(call)).catch((error: unknown) => {
    call.log.warn({ reason: messageOf(error) }, 'could not check a new pool');
    return undefined;
  });
}
