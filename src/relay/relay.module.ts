import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { FeedsModule } from '../feeds/feeds.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { Announcements } from './announcements.js';
import { CoreGuard } from './core-guard.js';
import { CurrentApprovals } from './current-approvals.js';
import { Enricher } from './enricher.js';
import { Translator } from './translator.js';

@Module({
  imports: [BlockchainModule, PoolsModule, FeedsModule],
  providers: [Announcements, CoreGuard, CurrentApprovals, Enricher, Translator],
  exports: [Announcements, Translator],
})
export class RelayModule {}
