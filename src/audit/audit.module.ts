import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { ReadersModule } from '../events/readers/readers.module.js';
import { StoreModule } from '../store/store.module.js';
import { DirectReads } from './direct-reads.js';
import { Upstream } from './upstream.js';

@Module({
  imports: [StoreModule, BlockchainModule, ReadersModule],
  providers: [Upstream, DirectReads],
})
export class AuditModule {}
