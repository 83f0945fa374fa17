import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { Dialects } from '../blockchain/dialects.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Settings } from '../config/settings.js';
import { CursorStore } from '../store/cursor-store.js';
import type { Cursor } from '../store/cursor.js';
import { layoutOf, type Namespace } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import type { CursorProgress } from './cursor-progress.js';
import { LayoutConflicts } from './layout-conflicts.js';
import { NamespaceEventsFactory } from './namespace-events-factory.js';
import type { NamespaceEvents } from './namespace-events.js';
import { NodeReader } from './readers/node-reader.js';
import type { Sink } from './sink.js';

/** The namespaces whose logs this replica reads. */
@Injectable()
export class EventSources {
  /** Each time that the streams of one have been listed. */
  readonly views = new Subject<Namespace>();
  private readonly byRegistryName = new Map<string, NamespaceEvents>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly factory: NamespaceEventsFactory,
    store: CursorStore,
    replies: ReplyFeed,
    nodeReader: NodeReader,
    conflicts: LayoutConflicts,
    metrics: Metrics,
  ) {
    this.views.subscribe((view) => conflicts.check(view));
    store.changed.subscribe((registryName) => this.of(registryName)?.wake());
    replies.receipts.subscribe(() => nodeReader.wake());
    metrics.gauge(
      'ff_event_feeds_stalled',
      'Cursors and listeners that stand still, though they are not at the head of the chain',
      () => this.all.reduce((sum, { stalls }) => sum + stalls.size, 0),
    );
    metrics.gaugeBy(
      'ff_event_cursor_lag_blocks',
      'How far behind the head of the chain the slowest cursor of each kind is',
      'cursor',
      () => ({
        live: this.lagOf('live'),
        backfill: this.lagOf('backfill'),
        recheck: this.lagOf('recheck'),
      }),
    );
  }

  of(registryName: string): NamespaceEvents | undefined {
    return this.byRegistryName.get(registryName);
  }

  /** How far this replica has come with each cursor that it serves, by the cursor's id. */
  progressIn(registryName: string): Map<string, CursorProgress> {
    return new Map(this.of(registryName)?.cursors.map((one) => [one.cursor.id, one]));
  }

  /** It reads nothing until it is told to connect. */
  start(view: Namespace, sink: Sink, log: Logger): NamespaceEvents {
    const { name } = view.registry;
    const events = this.factory.create(view, sink, log);
    this.byRegistryName.set(name, events);
    events.streamChecks.subscribe({ complete: () => this.byRegistryName.delete(name) });
    events.views.subscribe((listed) => this.views.next(listed));
    this.warnOfPoolLayout(view, log);
    return events;
  }

  private get all(): NamespaceEvents[] {
    return [...this.byRegistryName.values()];
  }

  private lagOf(role: Cursor['role']): number {
    const lags = this.all.flatMap(({ cursors, reader: { head = 0 } }) =>
      cursors.filter(({ cursor }) => cursor.role === role).map(({ scanned }) => head - scanned),
    );
    return lags.reduce((highest, lag) => Math.max(highest, lag), 0);
  }

  private warnOfPoolLayout(view: Namespace, log: Logger): void {
    const hasChoice = this.dialects.known?.hasSharedListeners && !this.settings.layout;
    if (!hasChoice || layoutOf(view) !== 'pool' || this.warned.has(view.registry.name)) return;
    this.warned.add(view.registry.name);
    log.warn(
      'this namespace has the pool layout, in which evmconnect can lose events: set RPC_URL or EVENT_LAYOUT=contract to change that, or EVENT_LAYOUT=pool to keep it',
    );
  }
}
