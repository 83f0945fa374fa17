import { Injectable } from '@nestjs/common';
import { Dialects } from '../blockchain/dialects.js';
import { Queries } from '../blockchain/reads/queries.js';
import { HeadProbe } from '../blockchain/streams/head-probe.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import type { Switchboard } from '../blockchain/streams/switchboard.js';
import { Settings } from '../config/settings.js';
import { CreationRecords } from '../pools/creation-records.js';
import { ListenerDirectory } from '../pools/listener-directory.js';
import { NamespaceStreams } from '../pools/namespace-streams.js';
import { Notes } from '../pools/notes/notes.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { BatchReader } from './batch-reader.js';
import type { Courier } from './courier.js';
import type { Roster } from './roster.js';

/** What the feeds of all namespaces work with. */
@Injectable()
export class FeedServices {
  constructor(
    readonly settings: Settings,
    readonly metrics: Metrics,
    readonly dialects: Dialects,
    readonly api: StreamApi,
    readonly probe: HeadProbe,
    readonly queries: Queries,
    readonly streams: NamespaceStreams,
    readonly notes: Notes,
    readonly creations: CreationRecords,
    readonly directory: ListenerDirectory,
    readonly reader: BatchReader,
  ) {}
}

/** What the feeds of one namespace share. */
export interface Context extends FeedServices {
  readonly board: Switchboard;
  readonly roster: Roster;
  readonly courier: Courier;
  readonly log: Logger;
}
