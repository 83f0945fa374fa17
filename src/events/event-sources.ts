import { Injectable } from '@nestjs/common';
import { StreamSockets } from '../blockchain/streams/stream-socket.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Nodes } from '../node/nodes.js';
import { homeOf, type Namespace } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { CursorFeeds } from './cursors/cursor-feeds.js';
import { ROLES, type Role } from './cursors/cursor-kinds.js';
import { PlainRelay } from './ethconnect/plain-relay.js';
import { NamespaceEvents, type Feed, type FeedContext } from './namespace-events.js';
import type { Sink } from './sink.js';

/** The namespaces whose logs this replica reads. */
@Injectable()
export class EventSources {
  private readonly byNamespace = new Map<string, NamespaceEvents>();

  constructor(
    private readonly sockets: StreamSockets,
    private readonly cursorFeeds: CursorFeeds,
    private readonly plainRelay: PlainRelay,
    replies: ReplyFeed,
    nodes: Nodes,
    metrics: Metrics,
  ) {
    replies.receipts.subscribe(() => nodes.poll.wake());
    metrics.gauge(
      'ff_event_feeds_stalled',
      () => this.all.flatMap(({ cursors }) => cursors).filter(({ stall }) => stall).length,
    );
    metrics.gauge('ff_event_cursor_lag_blocks', () =>
      ROLES.map((role) => [this.lagOf(role), role]),
    );
  }

  of(namespace: string): NamespaceEvents | undefined {
    return this.byNamespace.get(namespace);
  }

  /** It reads nothing until it is told to connect. */
  start(view: Namespace, sink: Sink, log: Logger): NamespaceEvents {
    const { namespace, records } = view;
    const createFeed = (context: FeedContext): Feed =>
      records ? this.cursorFeeds.create(records, context) : this.plainRelay.create(context);
    const socket = this.sockets.create(homeOf(view), log);
    const events = new NamespaceEvents(view, sink, socket, createFeed, log);
    this.byNamespace.set(namespace, events);
    events.streamChecks.subscribe({ complete: () => this.byNamespace.delete(namespace) });
    return events;
  }

  private get all(): NamespaceEvents[] {
    return [...this.byNamespace.values()];
  }

  private lagOf(role: Role): number {
    const lags = this.all.flatMap(({ cursors, feed: { reader } }) =>
      cursors.filter((one) => one.role === role).map((one) => one.blocksBehind(reader?.head) ?? 0),
    );
    return lags.reduce((highest, lag) => Math.max(highest, lag), 0);
  }
}
