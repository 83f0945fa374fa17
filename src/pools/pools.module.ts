import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { Activations } from './activations.js';
import { Creations } from './creations.js';
import { PoolChecks } from './pool-checks.js';
import { PoolStatusService } from './pool-status.service.js';
import { PoolsController } from './pools.controller.js';
import { PoolsService } from './pools.service.js';
import { ReplayService } from './replay.service.js';

const shared = [Activations, Creations, PoolStatusService];

@Module({
  imports: [EventsModule],
  controllers: [PoolsController],
  providers: [...shared, PoolChecks, PoolsService, ReplayService],
  exports: shared,
})
export class PoolsModule {}
