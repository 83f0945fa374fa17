import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { CoreGuard } from './core-guard.js';
import { Enricher } from './enricher.js';
import { EventsGateway } from './events.gateway.js';
import { LateAckWatch } from './late-ack-watch.js';
import { ReceiptsService } from './receipts.service.js';
import { ReplayController } from './replay.controller.js';
import { ReplayService } from './replay.service.js';
import { Sessions } from './sessions.js';
import { Translator } from './translator.js';

@Module({
  imports: [BlockchainModule, PoolsModule],
  controllers: [ReplayController],
  providers: [
    CoreGuard,
    Enricher,
    EventsGateway,
    LateAckWatch,
    ReceiptsService,
    ReplayService,
    Sessions,
    Translator,
  ],
})
export class EventsModule {}
