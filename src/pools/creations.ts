import { Injectable } from '@nestjs/common';
import { id as hash } from 'ethers';
import { LRUCache } from 'lru-cache';
import { parseLocator, type Pool } from '../erc1155/locator.js';
import type { BlockchainRecord, TokenEvent } from '../erc1155/token-events.js';
import { address } from '../erc1155/values.js';

const REMEMBERED = 10_000;

export interface Creation {
  /** Whether this process sent its transaction, which core must then have stored. */
  isOurs: boolean;
  log: { signer: string; blockchain: BlockchainRecord };
}

/**
 * The creations on chain that this process has seen lately. A locator cannot tell whether an event
 * made it or a user did, nor which member. Forgetting one only costs core the record of its log.
 */
@Injectable()
export class Creations {
  private readonly requested = new LRUCache<string, true>({ max: REMEMBERED });
  private readonly announced = new LRUCache<string, Creation>({
    max: REMEMBERED,
    // A record has the creation's `data`, which anyone may write.
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ log }) => JSON.stringify(log).length,
  });

  noteRequest(namespace: string, contract: string, data: string): void {
    this.requested.set(requestKey(namespace, contract, data), true);
  }

  /** @param event of a listener that reports every creation on its contract */
  noteAnnouncement({ event, data: announcement }: TokenEvent): void {
    if (event !== 'token-pool') return;
    const { namespace, poolLocator, data, signer, blockchain } = announcement;
    const contract = blockchain.info.address;
    const isOurs = this.requested.has(requestKey(namespace, contract, data));
    const key = poolKey(namespace, contract, parseLocator(poolLocator));
    this.announced.set(key, { isOurs, log: { signer, blockchain } });
  }

  /** The pool's creation, to the first who asks: only new listeners read that event again. */
  take(namespace: string, contract: string, pool: Pool): Creation | undefined {
    const key = poolKey(namespace, contract, pool);
    const creation = this.announced.get(key);
    this.announced.delete(key);
    return creation;
  }
}

function requestKey(namespace: string, contract: string, data: string): string {
  return [namespace, address.parse(contract), hash(data)].join(':');
}

function poolKey(
  namespace: string,
  contract: string,
  { type, startId, endId, block }: Pool,
): string {
  return [namespace, address.parse(contract), type, startId, endId, block].join(':');
}
