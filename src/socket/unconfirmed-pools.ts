import { Inject, Injectable } from '@nestjs/common';
import { take } from 'rxjs';
import { backgroundCall, persist } from '../blockchain/call.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { describePool } from '../erc1155/locator.js';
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
export class UnconfirmedPools {
  constructor(
    activations: Activations,
    private readonly missed: MissedActivations,
    private readonly streams: NamespaceStreams,
    feeds: CursorFeeds,
    private readonly sessions: Sessions,
    replies: ReplyFeed,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.sessions.started.subscribe(({ namespace }) => void this.describe(namespace));
    feeds.interruptions.subscribe((namespace) => void this.describe(namespace));
    activations.finishedLate.subscribe(({ namespace }) => this.tellCore(namespace));
    // This process may be the successor of one that has crashed.
    replies.connections.pipe(take(1)).subscribe(() => this.tellCore());
  }

  /** @param only absent for every namespace */
  private tellCore(only?: string): void {
    void persist('report missed activations', backgroundCall(this.log), async (call) => {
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
