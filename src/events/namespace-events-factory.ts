import { Injectable } from '@nestjs/common';
import { backgroundCall } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { StreamSockets } from '../blockchain/streams/stream-socket.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { CursorStore } from '../store/cursor-store.js';
import { ListenerDirectory } from '../store/listener-directory.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import type { Namespace } from '../store/namespace-view.js';
import { PoolRegistry } from '../store/pool-registry.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { BatchParser } from './batch-parser.js';
import { CursorLoop } from './cursor-loop.js';
import { DeliveryMemory } from './delivery-memory.js';
import { StableIndexes } from './ethconnect/stable-indexes.js';
import { LogRouter, type RouterReports } from './log-router.js';
import { Migration } from './migration/migration.js';
import { registryDelivers } from './migration/plan.js';
import { RegistryEdits } from './migration/registry-edits.js';
import { NamespaceEvents } from './namespace-events.js';
import { NamespaceTasks } from './namespace-tasks.js';
import { LateAckWatch } from './pool-layout/late-ack-watch.js';
import { PoolLayoutProgress } from './pool-layout/pool-layout-progress.js';
import { PoolLayoutRelay } from './pool-layout/pool-layout-relay.js';
import { positionOf } from './position.js';
import { NodeReader } from './readers/node-reader.js';
import { ChainWatch } from './readers/streams/chain-watch.js';
import { LiveStreams } from './readers/streams/live-streams.js';
import { StreamReader } from './readers/streams/stream-reader.js';
import { TemporaryStreams } from './readers/streams/temporary-streams.js';
import { Reconciler } from './reconciler.js';
import type { Sink } from './sink.js';
import { StreamSettings } from './stream-settings.js';

const MOST_NAMED = 20;

/** Puts the parts together that read one namespace's logs. */
@Injectable()
export class NamespaceEventsFactory {
  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    private readonly api: StreamApi,
    private readonly queries: Queries,
    private readonly sockets: StreamSockets,
    private readonly transactions: Transactions,
    private readonly streams: NamespaceStreams,
    private readonly store: CursorStore,
    private readonly directory: ListenerDirectory,
    private readonly parser: BatchParser,
    private readonly memory: DeliveryMemory,
    private readonly chain: ChainWatch,
    private readonly nodeReader: NodeReader,
    private readonly tasks: NamespaceTasks,
  ) {}

  create(view: Namespace, sink: Sink, log: Logger): NamespaceEvents {
    const { settings, api, streams, parser, chain } = this;
    const lifetime = new AbortController();
    const call = backgroundCall(log, lifetime.signal);
    const socket = this.sockets.create(view.registry, log);
    socket.connections.subscribe(() => chain.noteReconnect());
    const registry = new PoolRegistry(view, api, this.store);
    const reconciler = new Reconciler(log);

    const temporary = new TemporaryStreams(view.names.temporary, api, streams, socket, call);
    const live = new LiveStreams(registry, api, temporary);
    const reader = settings.rpc
      ? this.nodeReader
      : new StreamReader(settings, api, this.queries, chain, parser, socket, temporary, live);

    const lateAcks = new LateAckWatch(api, this.metrics, socket, log);
    const relay = new PoolLayoutRelay(
      settings,
      registry,
      this.directory,
      parser,
      sink,
      lateAcks,
      new StableIndexes(view, api, streams),
      socket,
      log,
    );
    const poolLayout = new PoolLayoutProgress(relay, api, chain, settings.feedQuietMs);

    const router = new LogRouter(registry, sink, this.memory, this.reportsTo(log));
    const loop = new CursorLoop(
      registry,
      reader,
      router,
      settings,
      {
        poolLayoutThrough: () => {
          const { marker, registry: stream } = registry.view;
          const state = { hasMarker: marker !== undefined, registryRuns: !stream.suspended };
          return registryDelivers(state) ? poolLayout.through : undefined;
        },
        wake: () => reconciler.wake(),
        onFailure: (task, error) => reconciler.reportFailure(task, error),
      },
      call,
    );
    const edits = new RegistryEdits(registry, api, settings.earliestBlock);
    const migration = new Migration(
      settings.layout,
      registry,
      edits,
      relay,
      loop,
      reader,
      api,
      streams,
      this.transactions,
    );
    const streamSettings = new StreamSettings(api, streams, socket, settings.earliestBlock);
    const events = new NamespaceEvents(
      reader,
      poolLayout,
      loop,
      sink,
      socket,
      reconciler,
      lifetime,
      log,
    );

    events.reconcileWith(
      this.tasks.for({ events, registry, loop, migration, relay, live, temporary, streamSettings }),
    );
    return events;
  }

  private reportsTo(log: Logger): RouterReports {
    return {
      onUndecodable: (one, error) => this.parser.skip('undecodable', one, log, error),
      onRecovered: (logs) => {
        this.metrics.eventsRecovered.inc(logs.length);
        const fields = { count: logs.length, ids: logs.slice(0, MOST_NAMED).map(positionOf) };
        log.warn(fields, 'a second look found events that the first had missed');
      },
    };
  }
}
