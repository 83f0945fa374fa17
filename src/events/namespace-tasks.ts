import { Inject, Injectable } from '@nestjs/common';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { withoutRetries } from '../blockchain/retry.js';
import { SharedRequest } from '../blockchain/shared-request.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import type { Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { CreationRecords } from '../store/creation-records.js';
import { layoutOf, viewOf } from '../store/namespace-view.js';
import type { PoolRegistry } from '../store/pool-registry.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import type { CursorLoop } from './cursor-loop.js';
import { ensureLiveCursors } from './live-cursors.js';
import type { Migration } from './migration/migration.js';
import { mayAddLiveCursors } from './migration/plan.js';
import type { NamespaceEvents } from './namespace-events.js';
import type { PoolLayoutRelay } from './pool-layout/pool-layout-relay.js';
import type { LiveStreams } from './readers/streams/live-streams.js';
import type { TemporaryStreams } from './readers/streams/temporary-streams.js';
import type { Task } from './reconciler.js';
import type { StreamSettings } from './stream-settings.js';

/** Those of one namespace that the tasks work on. */
interface Parts {
  events: NamespaceEvents;
  registry: PoolRegistry;
  loop: CursorLoop;
  migration: Migration;
  relay: PoolLayoutRelay;
  live: LiveStreams;
  temporary: TemporaryStreams;
  streamSettings: StreamSettings;
}

/** What a namespace's reconciler does in each pass. */
@Injectable()
export class NamespaceTasks {
  private readonly listing = new SharedRequest<Stream[]>();

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly creations: CreationRecords,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  for(parts: Parts): Task[] {
    const { events, registry, loop, migration, streamSettings } = parts;
    const onEvmconnect: Task[] = [
      { ...quick('read the streams', (call) => this.readStore(parts, call)), isNeeded: true },
      { name: 'change the event layout', run: (call) => migration.advance(call) },
      { name: 'follow a contract', run: (call) => this.followContracts(parts, call) },
      { name: 'serve the cursors', run: () => loop.step() },
      quick('remove finished cursors', (call) => registry.flush(call)),
      quick('watch the pool layout', (call) =>
        events.poolLayout.watch(registry.view.registry, call),
      ),
    ];
    return [
      quick('start the records of creations', (call) =>
        this.creations.upgrade(registry.view, call),
      ),
      ...onEvmconnect.map((task) => this.unlessOnEthconnect(task)),
      quick('change the settings of a stream', (call) => streamSettings.apply(registry.view, call)),
    ];
  }

  private async readStore(parts: Parts, call: Call): Promise<void> {
    const { events, registry, relay, live, temporary } = parts;
    const { names, registry: known } = registry.view;
    const startedAt = performance.now();
    const all = await this.listing.next(() =>
      this.api.listStreams(withoutRetries(backgroundCall(this.log))),
    );
    const { registry: stream, ...rest } = viewOf(names, all);
    if (stream?.id !== known.id) {
      events.streamChecks.next();
      throw new Error(`the stream ${known.name} is gone`);
    }
    registry.view = { ...rest, registry: stream };
    events.views.next(registry.view);
    relay.relayHeld();
    if (rest.cursors || layoutOf(rest) === 'contract') await registry.refresh(startedAt, call);
    const passing = [...rest.temporary, ...this.probe.streamsAmong(all)];
    temporary.sweep(passing, this.settings.feedQuietMs);
    if (events.reader.name === 'streams') await live.adoptThoseWithoutCursor(call);
  }

  private async followContracts(parts: Parts, call: Call): Promise<void> {
    const { events, registry, migration, live } = parts;
    if (mayAddLiveCursors(migration.state))
      await ensureLiveCursors(registry, events.reader, this.settings, call);
    live.removeUnused();
  }

  private unlessOnEthconnect(task: Task): Task {
    const run = async (call: Call): Promise<unknown> =>
      (await this.dialects.current(withoutRetries(call))).hasSharedListeners && task.run(call);
    return { ...task, run };
  }
}

/** The next pass repeats it, so its calls make no retries. */
function quick(name: string, run: (call: Call) => Promise<unknown>): Task {
  return { name, run: (call) => run(withoutRetries(call)) };
}
