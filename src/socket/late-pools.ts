import { Injectable, type OnModuleInit } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { PoolDescription } from '../erc1155/token-events.js';
import { Activations } from '../pools/activations.js';
import type { NamespaceSession } from './namespace-session.js';
import { Sessions } from './sessions.js';

const REMEMBERED = { max: 10_000, ttl: 3_600_000 };

/**
 * Describes the pools whose activation ended after core had stopped waiting, since a pool with no
 * creation event would stay inactive. There is no ack, so each new connection is told again; core
 * ignores the description of a pool that is active, or deleted.
 */
@Injectable()
export class LatePools implements OnModuleInit {
  private readonly recent = new LRUCache<PoolDescription, true>(REMEMBERED);

  constructor(
    private readonly activations: Activations,
    private readonly sessions: Sessions,
  ) {}

  onModuleInit(): void {
    this.activations.finishedLate.subscribe((pool) => {
      this.recent.set(pool, true);
      const session = this.sessions.get(pool.namespace);
      if (session) describe(pool, session);
    });
    this.sessions.started.subscribe((session) => {
      for (const pool of this.recent.rkeys()) {
        if (pool.namespace === session.namespace) describe(pool, session);
      }
    });
  }
}

function describe(data: PoolDescription, { audience }: NamespaceSession): void {
  for (const client of audience.consumerClients()) client.send({ event: 'token-pool', data });
}
