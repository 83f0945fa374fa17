import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { LateAckWatch } from './late-ack-watch.js';

@Module({ imports: [BlockchainModule], providers: [LateAckWatch], exports: [LateAckWatch] })
export class FeedsModule {}
