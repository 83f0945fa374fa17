import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { AckedEvents } from './acked-events.js';
import { Announcements } from './announcements.js';
import { CoreGuard } from './core-guard.js';
import { Correlator } from './correlator.js';
import { Enricher } from './enricher.js';
import { LookUps } from './optional-look-ups.js';
import { Translator } from './translator.js';

const shared = [AckedEvents, CoreGuard, Translator];

@Module({
  imports: [PoolsModule, EventsModule],
  providers: [...shared, Announcements, Correlator, Enricher, LookUps],
  exports: shared,
})
export class RelayModule {}
