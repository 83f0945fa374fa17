import { setMaxListeners } from 'node:events';
import { Inject, Injectable } from '@nestjs/common';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { withoutRetries } from '../blockchain/retry.js';
import { SharedListing } from '../blockchain/shared-listing.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { StreamSockets } from '../blockchain/streams/stream-socket.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { CreationRecords } from '../store/creation-records.js';
import { CursorStore } from '../store/cursor-store.js';
import { ListenerDirectory } from '../store/listener-directory.js';
import { NamespaceStreams } from '../store/namespace-streams.js';
import { layoutOf, viewOf, type Namespace } from '../store/namespace-view.js';
import { PoolRegistry } from '../store/pool-registry.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { BatchParser } from './batch-parser.js';
import { CursorLoop } from './cursor-loop.js';
import { DeliveryMemory } from './delivery-memory.js';
import { ensureLiveCursors } from './live-cursors.js';
import { LogRouter, type RouterReports } from './log-router.js';
import { Migration } from './migration/migration.js';
import { mayAddLiveCursors, registryDelivers } from './migration/plan.js';
import { RegistryEdits } from './migration/registry-edits.js';
import { NamespaceEvents } from './namespace-events.js';
import { LateAckWatch } from './pool-layout/late-ack-watch.js';
import { PoolLayoutProgress } from './pool-layout/pool-layout-progress.js';
import { PoolLayoutRelay } from './pool-layout/pool-layout-relay.js';
import { positionOf } from './position.js';
import { NodeReader } from './readers/node-reader.js';
import { ChainWatch } from './readers/streams/chain-watch.js';
import { LiveStreams } from './readers/streams/live-streams.js';
import { StreamReader } from './readers/streams/stream-reader.js';
import { TemporaryStreams } from './readers/streams/temporary-streams.js';
import { Reconciler, type Task } from './reconciler.js';
import type { Sink } from './sink.js';
import { StreamSettings } from './stream-settings.js';

const MOST_NAMED = 20;

/** Puts the parts together that read one namespace's logs. */
@Injectable()
export class NamespaceEventsFactory {
  private readonly listing = new SharedListing(() =>
    this.api.listStreams(backgroundCall(this.log, AbortSignal.abort())),
  );

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly sockets: StreamSockets,
    private readonly probe: HeadProbe,
    private readonly transactions: Transactions,
    private readonly streams: NamespaceStreams,
    private readonly store: CursorStore,
    private readonly creations: CreationRecords,
    private readonly directory: ListenerDirectory,
    private readonly parser: BatchParser,
    private readonly memory: DeliveryMemory,
    private readonly chain: ChainWatch,
    private readonly nodeReader: NodeReader,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  create(view: Namespace, sink: Sink, log: Logger): NamespaceEvents {
    const { settings, api, streams, parser, chain } = this;
    const lifetime = new AbortController();
    // Each read listens to it.
    setMaxListeners(0, lifetime.signal);
    const call = backgroundCall(log, lifetime.signal);
    const socket = this.sockets.create(view.registry, log);
    const registry = new PoolRegistry(view, api, this.store);
    const reconciler = new Reconciler(log);

    const temporary = new TemporaryStreams(view.names.temporary, api, streams, socket, call);
    const live = new LiveStreams(registry, api, temporary);
    const reader = settings.rpc
      ? this.nodeReader
      : new StreamReader(settings, api, chain, parser, socket, temporary, live);

    const lateAcks = new LateAckWatch(api, this.metrics, socket, log);
    const relay = new PoolLayoutRelay(
      settings,
      registry,
      this.directory,
      parser,
      sink,
      lateAcks,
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
          const facts = { hasMarker: marker !== undefined, registryRuns: !stream.suspended };
          return registryDelivers(facts) ? poolLayout.through : undefined;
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
    const events = new NamespaceEvents(reader, poolLayout, loop, socket, reconciler, lifetime, log);

    const readStore = async (call: Call): Promise<void> => {
      const startedAt = performance.now();
      const all = await this.listing.fresh();
      const { registry: stream, ...rest } = viewOf(view.names, all);
      if (stream?.id !== view.registry.id) {
        events.streamChecks.next();
        throw new Error(`the stream ${view.registry.name} is gone`);
      }
      registry.view = { ...rest, registry: stream };
      relay.relayHeld();
      if (rest.cursors || layoutOf(rest) === 'contract') await registry.refresh(startedAt, call);
      temporary.sweep([...rest.temporary, ...this.probe.streamsAmong(all)], settings.feedQuietMs);
      if (reader.name === 'streams') await live.adoptThoseWithoutCursor(call);
    };
    const followContracts = async (call: Call): Promise<void> => {
      if (mayAddLiveCursors(migration.facts))
        await ensureLiveCursors(registry, reader, settings, call);
      live.removeUnused();
    };
    const onEvmconnect: Task[] = [
      { ...quick('read the streams', readStore), isNeeded: true },
      { name: 'change the event layout', run: (call) => migration.advance(call) },
      { name: 'follow a contract', run: followContracts },
      { name: 'serve the cursors', run: () => loop.step() },
      quick('remove finished cursors', (call) => registry.flush(call)),
      quick('watch the pool layout', (call) => poolLayout.watch(registry.view.registry, call)),
    ];
    events.reconcileWith([
      quick('start the records of creations', (call) =>
        this.creations.upgrade(registry.view, call),
      ),
      ...onEvmconnect.map((task) => this.unlessOnEthconnect(task)),
      quick('change the settings of a stream', (call) => streamSettings.apply(registry.view, call)),
    ]);
    return events;
  }

  private unlessOnEthconnect(task: Task): Task {
    const run = async (call: Call): Promise<unknown> =>
      (await this.dialects.current(withoutRetries(call))).hasSharedListeners && task.run(call);
    return { ...task, run };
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

/** The next pass repeats it, so its calls make no retries. */
function quick(name: string, run: (call: Call) => Promise<unknown>): Task {
  return { name, run: (call) => run(withoutRetries(call)) };
}
