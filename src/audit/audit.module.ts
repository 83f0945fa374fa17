import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { Upstream } from './upstream.js';

@Module({ imports: [BlockchainModule, PoolsModule], providers: [Upstream] })
export class AuditModule {}
