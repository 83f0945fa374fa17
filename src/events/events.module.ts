import { Module } from '@nestjs/common';
import { BatchParser } from './batch-parser.js';
import { CursorFeeds } from './cursors/cursor-feeds.js';
import { DeliveryMemory } from './cursors/delivery-memory.js';
import { PlainRelay } from './ethconnect/plain-relay.js';
import { EventSources } from './event-sources.js';
import { PoolProgresses } from './pool-progress.js';
import { NodeReader } from './readers/node-reader.js';
import { Readers } from './readers/readers.js';
import { ChainWatch } from './readers/streams/chain-watch.js';
import { TakeOver } from './take-over/take-over.js';

const shared = [BatchParser, ChainWatch, CursorFeeds, EventSources, PoolProgresses, Readers];

@Module({
  providers: [...shared, DeliveryMemory, NodeReader, PlainRelay, TakeOver],
  exports: shared,
})
export class EventsModule {}
