import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { merge } from 'rxjs';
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
  private outdatedAt = 0;

  constructor(
    private readonly listeners: PoolListeners,
    replies: ReplyFeed,
  ) {
    // The blockchain connector may come back with an older database, and take writes before the
    // socket is open again.
    merge(replies.losses, replies.connections).subscribe(() => {
      this.outdatedAt = performance.now();
      this.asked.clear();
    });
  }

  /** For a write that has been accepted: one that waits out an outage would find nobody to ask. */
  noteWrite(namespace: string, pool: Pool, call: Call): void {
    if (this.listeners.wasListed(namespace, pool, this.outdatedAt)) return;
    const key = `${namespace} ${pool.locator}`;
    if (this.asked.has(key)) return;
    this.asked.set(key, true);
    this.listeners.has(namespace, pool, withoutRetries(call)).then(
      (isThere) => isThere || call.log.warn({ namespace, poolLocator: pool.locator }, UNREGISTERED),
      (error: unknown) => call.log.debug({ reason: messageOf(error) }, 'could not look for a pool'),
    );
  }
}
