import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { currentLocator, type Pool } from '../erc1155/locator.js';
import { BlockchainEvent, type TokenEvent } from '../erc1155/token-events.schema.js';

const REMEMBERED = 10_000;

interface Announcement {
  /** Whether core asked for it in this namespace, and so has stored its transaction. */
  isOurs: boolean;
  log: { signer: string; blockchain: BlockchainEvent };
}

/**
 * The creations on chain that this process has seen lately. A locator cannot tell whether an event
 * made it or a user did, nor which member. Forgetting one only costs core the record of its log.
 */
@Injectable()
export class Creations {
  private readonly announced = new LRUCache<string, Announcement>({
    max: REMEMBERED,
    // A record has the creation's `data`, which anyone may write.
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ log }) => JSON.stringify(log).length,
  });

  /** @param event of a listener that reports every creation on its contract */
  noteAnnouncement({ event, data: announcement }: TokenEvent, isOurs: boolean): void {
    if (event !== 'token-pool') return;
    const { namespace, poolLocator, signer, blockchain } = announcement;
    this.announced.set(`${namespace} ${poolLocator}`, { isOurs, log: { signer, blockchain } });
  }

  /** The pool's creation, to the first who asks: only a new activation reads that event again. */
  take(namespace: string, pool: Pool): Announcement | undefined {
    const key = `${namespace} ${currentLocator(pool)}`;
    const creation = this.announced.get(key);
    this.announced.delete(key);
    return creation;
  }
}
