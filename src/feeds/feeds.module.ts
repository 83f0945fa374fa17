import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { FeedsController } from './api/feeds.controller.js';
import { PoolStatusService } from './api/pool-status.service.js';
import { ReplayService } from './api/replay.service.js';
import { BatchReader } from './batch-reader.js';
import { FeedServices } from './context.js';
import { Feeds } from './feeds.js';

@Module({
  imports: [BlockchainModule, PoolsModule],
  controllers: [FeedsController],
  providers: [BatchReader, FeedServices, Feeds, PoolStatusService, ReplayService],
  exports: [BatchReader, Feeds, PoolStatusService],
})
export class FeedsModule {}
