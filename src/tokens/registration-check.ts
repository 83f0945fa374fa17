import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { withoutRetries } from '../blockchain/retry.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import type { Pool } from '../erc1155/locator.js';
import { PoolListeners } from '../store/pool-listeners.js';
import { messageOf } from '../validation/invalid-input.js';

const UNREGISTERED =
  "a write went to a pool that is not registered, so core will get none of its events: if the blockchain connector's database has been restored, restart core";

/** Warns of writes whose events nobody reads. It holds up no write, and asks nothing for a known pool. */
@Injectable()
export class RegistrationCheck {
  private readonly asked = new LRUCache<string, true>({ max: 10_000, ttl: 60_000 });
  private connectedAt = 0;

  constructor(
    private readonly listeners: PoolListeners,
    replies: ReplyFeed,
  ) {
    // The blockchain connector may have come back with an older database.
    replies.connections.subscribe(() => {
      this.connectedAt = performance.now();
      this.asked.clear();
    });
  }

  noteWrite(namespace: string, pool: Pool, call: Call): void {
    if (this.listeners.wasListed(namespace, pool, this.connectedAt)) return;
    const key = `${namespace} ${pool.locator}`;
    if (this.asked.has(key)) return;
    this.asked.set(key, true);
    this.listeners.has(namespace, pool, withoutRetries(call)).then(
      (isThere) => isThere || call.log.warn({ namespace, poolLocator: pool.locator }, UNREGISTERED),
      (error: unknown) => call.log.debug({ reason: messageOf(error) }, 'could not look for a pool'),
    );
  }
}
