import { Subject } from 'rxjs';
import type { Switchboard } from '../blockchain/streams/switchboard.js';
import type { Address } from '../erc1155/values.js';
import type { Namespace } from '../pools/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import type { Context, FeedServices } from './context.js';
import { LiveFeeds } from './contract-layout/live-feeds.js';
import { Courier } from './courier.js';
import type { Progress } from './history/reading.js';
import type { Outlet } from './outlet.js';
import { RosterFeed } from './pool-layout/roster-feed.js';
import { Roster } from './roster.js';
import { Rounds, type Parts } from './rounds.js';
import type { Scan } from './scan.js';
import { Upkeep } from './upkeep.js';

/** All that reads one namespace's logs, on the replica that core is connected to. */
export class NamespaceFeeds {
  /** Whenever the blockchain connector may have been wiped. */
  readonly doubts = new Subject<void>();
  private readonly context: Context;
  private readonly parts: Parts;
  private rounds?: Rounds;
  private running = Promise.resolve();

  constructor(
    view: Namespace,
    outlet: Outlet,
    board: Switchboard,
    services: FeedServices,
    listStreams: Parts['listStreams'],
    log: Logger,
  ) {
    const roster = new Roster(view, services.api, services.notes);
    const courier = new Courier(outlet, roster, services.reader, log);
    const context = (this.context = Object.assign({ board, roster, courier, log }, services));
    this.parts = {
      rosterFeed: new RosterFeed(context, outlet),
      lives: new LiveFeeds(context),
      upkeep: new Upkeep(context),
      listStreams,
      onRosterGone: () => this.doubts.next(),
    };
    board.connections.subscribe((isConnected) => this.follow(isConnected));
  }

  get isConnected(): boolean {
    return this.context.board.isConnected;
  }

  /** Of those that it watches. */
  get scans(): Scan[] {
    const { rosterFeed, lives } = this.parts;
    const histories = this.rounds?.histories.scans ?? [];
    return [...rosterFeed.scans, ...lives.all.map(({ scan }) => scan), ...histories];
  }

  /** Whether the feed of a pool's new logs stands still. */
  isStalled(contract: Address | undefined, listenerIds: string[]): boolean {
    const { rosterFeed, lives } = this.parts;
    const stalled = rosterFeed.scans.filter((scan) => scan.isStalled);
    // A listener that is not catching up scans together with all others of its stream.
    if (stalled.some((scan) => !scan.catchingUp || listenerIds.includes(scan.listener.id))) {
      return true;
    }
    return contract !== undefined && lives.of(contract)?.scan.isStalled === true;
  }

  progressByDebt(): Map<string, Progress> {
    return this.rounds?.histories.progressByDebt() ?? new Map<string, Progress>();
  }

  connect(): void {
    this.context.board.connect();
  }

  /** Lets other replicas have the batches. One that core acks all the same is not sent to it again. */
  disconnect(): void {
    this.context.board.disconnect();
  }

  /** Something has been noted. */
  poke(): void {
    this.rounds?.poke();
  }

  end(): void {
    this.context.board.end();
    this.doubts.complete();
  }

  private follow(isConnected: boolean): void {
    this.rounds?.end();
    this.rounds = isConnected ? new Rounds(this.context, this.parts) : undefined;
    if (!this.rounds) return;
    this.parts.rosterFeed.lateAcks.connectedAt = performance.now();
    this.running = this.rounds.run(this.running);
    this.doubts.next();
  }
}
