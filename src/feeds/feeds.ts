import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import type { Stream } from '../blockchain/streams/records.js';
import { Switchboards } from '../blockchain/streams/switchboard.js';
import { layoutOf, type Namespace } from '../pools/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import { FeedServices } from './context.js';
import { NamespaceFeeds } from './namespace-feeds.js';
import type { Outlet } from './outlet.js';

/** The namespaces whose logs this replica reads. */
@Injectable()
export class Feeds {
  private readonly byRosterName = new Map<string, NamespaceFeeds>();
  private readonly warned = new Set<string>();
  private listing?: { startedAt: number; streams: Promise<Stream[]> };

  constructor(
    private readonly services: FeedServices,
    private readonly boards: Switchboards,
  ) {
    services.notes.changed.subscribe((roster) => this.of(roster)?.poke());
    services.metrics.gauge(
      'ff_event_feeds_stalled',
      'Listeners that have stopped scanning the chain, though they are not at its head',
      () => [...this.byRosterName.values()].flatMap(({ scans }) => scans).filter(isStalled).length,
    );
  }

  of(rosterName: string): NamespaceFeeds | undefined {
    return this.byRosterName.get(rosterName);
  }

  /** They read nothing until they are told to connect. */
  start(view: Namespace, outlet: Outlet, log: Logger): NamespaceFeeds {
    const { name } = view.roster;
    const board = this.boards.create(view.roster, log);
    const feeds = new NamespaceFeeds(view, outlet, board, this.services, this.listStreams, log);
    this.byRosterName.set(name, feeds);
    feeds.doubts.subscribe({ complete: () => this.byRosterName.delete(name) });
    this.warnOfPoolLayout(view, log);
    return feeds;
  }

  private readonly listStreams = (notBefore: number, call: Call): Promise<Stream[]> => {
    if (!this.listing || this.listing.startedAt <= notBefore) {
      this.listing = { startedAt: performance.now(), streams: this.services.api.listStreams(call) };
    }
    return this.listing.streams;
  };

  private warnOfPoolLayout(view: Namespace, log: Logger): void {
    const { settings, dialects } = this.services;
    const hasChoice = dialects.known?.hasSharedListeners && !settings.layout;
    if (!hasChoice || layoutOf(view) !== 'pool' || this.warned.has(view.roster.name)) return;
    this.warned.add(view.roster.name);
    log.warn(
      'this namespace has the pool layout, in which evmconnect can lose events: set EVENT_LAYOUT=contract to change that, or EVENT_LAYOUT=pool to keep it',
    );
  }
}

function isStalled(scan: { isStalled: boolean }): boolean {
  return scan.isStalled;
}
