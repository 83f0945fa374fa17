import { Module } from '@nestjs/common';
import { CursorFeeds } from './cursors/cursor-feeds.js';
import { DeliveryMemory } from './cursors/delivery-memory.js';
import { PlainRelay } from './ethconnect/plain-relay.js';
import { EventSources } from './event-sources.js';
import { PoolProgresses } from './pool-progress.js';
import { ReadersModule } from './readers/readers.module.js';
import { TakeOver } from './take-over/take-over.js';

const shared = [CursorFeeds, EventSources, PoolProgresses];

@Module({
  imports: [ReadersModule],
  providers: [...shared, DeliveryMemory, PlainRelay, TakeOver],
  exports: [...shared, ReadersModule],
})
export class EventsModule {}
