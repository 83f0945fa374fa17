import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { take } from 'rxjs';
import { backgroundCall } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { describePool } from '../erc1155/token-events.js';
import { CursorFeeds } from '../events/cursors/cursor-feeds.js';
import { Activations } from '../pools/activations.js';
import { MissedActivations } from '../store/missed-activations.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Sessions } from './sessions.js';

/**
 * Tells core of the pools whose activation it may not have seen the end of, since those would stay
 * inactive. That can follow a crash of any replica, a lost connection or a slow blockchain connector.
 * Core ignores the description of a pool that is active, or deleted.
 */
@Injectable()
export class UnconfirmedPools implements OnModuleInit, OnModuleDestroy {
  private readonly ended = new AbortController();

  constructor(
    private readonly activations: Activations,
    private readonly missed: MissedActivations,
    private readonly streams: NamespaceStreams,
    private readonly feeds: CursorFeeds,
    private readonly sessions: Sessions,
    private readonly replies: ReplyFeed,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  onModuleInit(): void {
    this.sessions.started.subscribe(({ namespace }) => void this.describe(namespace));
    this.feeds.interruptions.subscribe((namespace) => void this.describe(namespace));
    this.activations.finishedLate.subscribe(({ namespace }) => this.tellCore(namespace));
    // This process may be the successor of one that has crashed.
    this.replies.connections.pipe(take(1)).subscribe(() => this.tellCore());
  }

  onModuleDestroy(): void {
    this.ended.abort();
  }

  /** @param only absent for every namespace */
  private tellCore(only?: string): void {
    const lifetime = backgroundCall(this.log, this.ended.signal);
    void persist('report missed activations', lifetime, async (call) => {
      for (const view of await this.streams.findAll(call)) {
        if (view.namespace !== (only ?? view.namespace)) continue;
        const isHere = this.sessions.get(view.namespace)?.core === 'connected';
        await (isHere ? this.describe(view.namespace) : this.missed.report(view, call));
      }
    });
  }

  private async describe(namespace: string): Promise<void> {
    const session = this.sessions.get(namespace);
    if (!session) return;
    const pools = await persist('look for missed activations', session.newCall(), (call) =>
      this.missed.recover(namespace, call),
    );
    for (const { contract, owner } of pools ?? []) {
      const { pool, poolData } = owner;
      if (!pool) continue;
      const data = describePool(pool, contract, { namespace, poolData, data: '' });
      for (const client of session.audience.consumerClients())
        client.send({ event: 'token-pool', data });
    }
  }
}
