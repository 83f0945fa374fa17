import { LRUCache } from 'lru-cache';
import type { CoreData } from '../erc1155/core-data.js';
import type { TokenEvent } from '../erc1155/token-events.js';

/** Core lists a transaction's hashes in one column, which on Postgres is full at fifteen. */
const MAX_HASHES = 8;
const REMEMBERED = 20_000;

interface Claim {
  txtype: string;
  hashes: string[];
  poolIds?: string;
}

/**
 * Core trusts the `tx` in an event's `data`, but earlier ones are there on chain for anyone to copy.
 * This notices such a copy for as long as the original is remembered.
 */
export class ClaimedTransactions {
  private readonly claims = new LRUCache<string, Claim>({ max: REMEMBERED });

  /**
   * Records the event's claim to its `tx`. An event that is delivered again gets the same answer.
   * @returns what the claim would do to core, if it cannot stand
   */
  claim({ event, data }: TokenEvent, { tx, txtype }: CoreData): string | undefined {
    if (tx === undefined) return undefined;
    const ownType = typeOf(event);
    const key = `${data.namespace}:${tx}`;
    const claim = this.claims.get(key) ?? { txtype: ownType, hashes: [] };

    if (event === 'token-pool') {
      // Not by the locator: a pool's own listeners report it under whichever one core has.
      const ids = `${data.info.address.toLowerCase()}:${BigInt(data.info.startId)}`;
      if ((claim.poolIds ??= ids) !== ids) return 'a second pool for one request blocks core';
    } else if (claim.txtype !== ownType || (txtype ?? ownType) !== ownType) {
      return 'a transaction of another kind makes core drop the event';
    }

    const { transactionHash } = data.blockchain.info;
    if (!claim.hashes.includes(transactionHash)) {
      if (claim.hashes.length >= MAX_HASHES) return 'so many uses of one transaction block core';
      claim.hashes.push(transactionHash);
    }
    this.claims.set(key, claim);
    return undefined;
  }
}

function typeOf(event: TokenEvent['event']): string {
  if (event === 'token-pool') return 'token_pool';
  return event === 'token-approval' ? 'token_approval' : 'token_transfer';
}
