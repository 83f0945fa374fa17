import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { concatMap, filter } from 'rxjs';
import { backgroundCall } from '../blockchain/call.js';
import { persist, withoutRetries } from '../blockchain/retry.js';
import type { PoolDescription } from '../erc1155/token-events.js';
import { EventSources } from '../events/event-sources.js';
import { Activations } from '../pools/activations.js';
import { LATE_FOR_MS, LateActivations } from '../store/late-activations.js';
import type { Namespace } from '../store/namespace-view.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import type { NamespaceSession } from './namespace-session.js';
import { Sessions } from './sessions.js';

/**
 * Describes the pools whose activation ended after core had stopped waiting, since a pool with no
 * creation event would stay inactive. There is no ack, so each new connection is told again; core
 * ignores the description of a pool that is active, or deleted.
 */
@Injectable()
export class LatePools implements OnModuleInit {
  private readonly recent = new LRUCache<string, PoolDescription>({
    max: 10_000,
    ttl: LATE_FOR_MS,
  });
  /** The ids of the stored records that have been read. */
  private readonly taken = new LRUCache<string, true>({ max: 10_000 });

  constructor(
    private readonly activations: Activations,
    private readonly stored: LateActivations,
    private readonly sources: EventSources,
    private readonly sessions: Sessions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  onModuleInit(): void {
    this.activations.finishedLate.subscribe((pool) => {
      this.announce(pool);
      const call = backgroundCall(this.log, AbortSignal.timeout(LATE_FOR_MS));
      void persist('record a late activation', call, (attempt) => this.stored.add(pool, attempt));
    });
    this.sessions.started.subscribe((session) => {
      for (const pool of [...this.recent.values()].reverse()) {
        if (pool.namespace === session.namespace) describe(pool, session);
      }
    });
    this.sources.views
      .pipe(
        filter(({ late }) => late.length > 0),
        concatMap((view) => this.takeStored(view)),
      )
      .subscribe();
  }

  /** Never rejects: the next view tries again. */
  private async takeStored(view: Namespace): Promise<void> {
    const call = withoutRetries(backgroundCall(this.log));
    const late = view.late.filter(({ id }) => !this.taken.has(id));
    try {
      const pools = late.length > 0 ? await this.stored.read({ ...view, late }, call) : [];
      for (const pool of pools) if (!this.recent.has(keyOf(pool))) this.announce(pool);
      for (const { id } of late) this.taken.set(id, true);
      await this.stored.removeOld(view, call);
    } catch (error) {
      this.log.debug({ reason: messageOf(error) }, 'could not read the late activations');
    }
  }

  private announce(pool: PoolDescription): void {
    this.recent.set(keyOf(pool), pool);
    const session = this.sessions.get(pool.namespace);
    if (session) describe(pool, session);
  }
}

function keyOf({ namespace, poolLocator, poolData }: PoolDescription): string {
  return [namespace, poolLocator, poolData].join(' ');
}

function describe(data: PoolDescription, { audience }: NamespaceSession): void {
  for (const client of audience.consumerClients()) client.send({ event: 'token-pool', data });
}
