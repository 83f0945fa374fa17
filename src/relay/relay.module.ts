import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { AckedEvents } from './acked-events.js';
import { Acks } from './acks.js';
import { Announcements } from './announcements.js';
import { CoreGuard } from './core-guard.js';
import { Correlator } from './correlator.js';
import { CurrentApprovals } from './current-approvals.js';
import { Enricher } from './enricher.js';
import { Translator } from './translator.js';

@Module({
  imports: [PoolsModule, EventsModule],
  providers: [
    AckedEvents,
    Acks,
    Announcements,
    CoreGuard,
    Correlator,
    CurrentApprovals,
    Enricher,
    Translator,
  ],
  exports: [AckedEvents, Acks, CoreGuard, Translator],
})
export class RelayModule {}
