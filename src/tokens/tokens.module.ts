import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { DryRuns } from './dry-runs.js';
import { MethodChoice } from './method-choice.js';
import { OperationsController } from './operations.controller.js';
import { OperationsService } from './operations.service.js';
import { ReadsController } from './reads.controller.js';
import { ReadsService } from './reads.service.js';

@Module({
  imports: [BlockchainModule],
  controllers: [OperationsController, ReadsController],
  providers: [DryRuns, MethodChoice, OperationsService, ReadsService],
})
export class TokensModule {}
