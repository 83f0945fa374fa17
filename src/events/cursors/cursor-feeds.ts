import { Inject, Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { backgroundCall, withoutRetries, type Call } from '../../blockchain/call.js';
import { HeadProbe } from '../../blockchain/streams/head-probe.js';
import type { Stream } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { Settings } from '../../config/settings.js';
import { positionOf } from '../../erc1155/position.js';
import { SharedRequest } from '../../plumbing/shared-request.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { streamName, type Namespace } from '../../store/namespace-view.js';
import type { RecordList } from '../../store/record-list.js';
import { LOGGER, type Logger } from '../../telemetry/logger.js';
import { Metrics } from '../../telemetry/metrics.js';
import { BatchParser } from '../batch-parser.js';
import type { Feed, FeedContext } from '../namespace-events.js';
import { Readers } from '../readers/readers.js';
import type { Task } from '../reconciler.js';
import { TakeOver } from '../take-over/take-over.js';
import { CursorLoop } from './cursor-loop.js';
import { DeliveryMemory } from './delivery-memory.js';
import { ensureLiveCursors } from './live-cursors.js';
import { LogRouter, type RouterReports } from './log-router.js';
import { OpenCursors } from './open-cursors.js';

const MOST_NAMED = 20;

/** Reads namespaces by cursor, as all are on evmconnect. */
@Injectable()
export class CursorFeeds {
  /** The namespaces for which another replica has reported that an activation may have been missed. */
  readonly interruptions = new Subject<string>();
  private readonly listing = new SharedRequest<Stream[]>();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly namespaces: NamespaceStreams,
    private readonly readers: Readers,
    private readonly parser: BatchParser,
    private readonly memory: DeliveryMemory,
    private readonly takeOver: TakeOver,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  create(list: RecordList, context: FeedContext): Feed {
    const { settings } = this;
    const { view, sink, socket, reconciler: hooks, lifetime } = context;
    list.outdate();
    const changes = list.changes.subscribe(() => hooks.wake());
    lifetime.signal.addEventListener('abort', () => changes.unsubscribe());

    const cursors = new OpenCursors(list);
    const streams = this.readers.streamsFor(streamName(view, 'history', ''), socket, lifetime);
    const live = this.readers.liveStreams(view, cursors, streams);
    const reader = this.readers.create(streams, live);
    const router = new LogRouter(cursors, sink, this.memory, this.reportsTo(lifetime.log));
    const reading = { cursors, reader, router, settings, hooks };
    const loop = new CursorLoop(reading, lifetime);
    const takeOver = this.takeOver.watch({ cursors, temporary: streams }, context);

    const readStore = async (call: Call): Promise<void> => {
      const shared = withoutRetries(backgroundCall(this.log));
      const all = await this.listing.next(() => this.api.listStreams(shared));
      const { main, ...now } = this.namespaces.among(all, view.namespace);
      if (!main || now.records?.stream.id !== list.stream.id) {
        context.onStreamGone();
        throw new Error(`the stream ${main ? list.stream.name : view.name} is gone`);
      }
      await list.refresh(call);
      feed.cursors = cursors;
      live.removeUnused(now.live);
      const passing = [...now.temporary, ...this.probe.streamsAmong(all)];
      streams.sweep(passing, settings.feedQuietMs);
      takeOver({ ...now, main });
    };
    const tasks: Task[] = [
      { name: 'read the streams', run: readStore, isNeeded: true },
      { name: 'follow a contract', run: (call) => ensureLiveCursors(reading, call) },
      { name: 'serve the cursors', run: () => loop.step() },
      { name: 'remove needless records', run: (call) => this.tidy(view, cursors, call) },
    ];
    const feed: Feed = { reader, tasks };
    return feed;
  }

  private async tidy({ namespace }: Namespace, cursors: OpenCursors, call: Call): Promise<void> {
    const notices = cursors.list.ofKind('notice');
    await cursors.list.remove([...notices, ...cursors.needless], call);
    if (notices.some(({ reason }) => reason === 'interruption')) this.interruptions.next(namespace);
  }

  private reportsTo(log: Logger): RouterReports {
    return {
      onUndecodable: (one, error) => this.parser.skip('undecodable', one, log, error),
      onRecovered: (logs) => {
        this.metrics.eventsRecovered.inc(logs.length);
        const fields = { count: logs.length, ids: logs.slice(0, MOST_NAMED).map(positionOf) };
        log.warn(fields, 'a recheck found events that the first reading had missed');
      },
    };
  }
}
