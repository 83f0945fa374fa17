import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { OperationsController } from './operations.controller.js';
import { OperationsService } from './operations.service.js';
import { ReadsController } from './reads.controller.js';
import { ReadsService } from './reads.service.js';

@Module({
  imports: [BlockchainModule],
  controllers: [OperationsController, ReadsController],
  providers: [OperationsService, ReadsService],
})
export class TokensModule {}
