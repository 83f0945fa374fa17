import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { ReadersModule } from '../events/readers/readers.module.js';
import { StoreModule } from '../store/store.module.js';
import { Upstream } from './upstream.js';
import { Witnesses } from './witnesses.js';

@Module({
  imports: [StoreModule, BlockchainModule, ReadersModule],
  providers: [Upstream, Witnesses],
})
export class AuditModule {}
