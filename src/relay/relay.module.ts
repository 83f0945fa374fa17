import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { CoreGuard } from './core-guard.js';
import { Enricher } from './enricher.js';
import { Translator } from './translator.js';

@Module({
  imports: [BlockchainModule, PoolsModule],
  providers: [CoreGuard, Enricher, Translator],
  exports: [CoreGuard, Translator],
})
export class RelayModule {}
