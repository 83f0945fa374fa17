import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { StoreModule } from '../store/store.module.js';
import { DeliveryMemory } from './delivery-memory.js';
import { EventSources } from './event-sources.js';
import { LayoutConflicts } from './layout-conflicts.js';
import { NamespaceEventsFactory } from './namespace-events-factory.js';
import { NamespaceTasks } from './namespace-tasks.js';
import { ReadersModule } from './readers/readers.module.js';

@Module({
  imports: [BlockchainModule, StoreModule, ReadersModule],
  providers: [
    DeliveryMemory,
    EventSources,
    LayoutConflicts,
    NamespaceEventsFactory,
    NamespaceTasks,
  ],
  exports: [EventSources, ReadersModule],
})
export class EventsModule {}
