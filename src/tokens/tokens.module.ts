import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { NodeModule } from '../node/node.module.js';
import { StoreModule } from '../store/store.module.js';
import { Diagnosis } from './diagnosis.js';
import { DryRuns } from './dry-runs.js';
import { GasLimits } from './gas-limits.js';
import { MethodChoice } from './method-choice.js';
import { OperationsController } from './operations.controller.js';
import { OperationsService } from './operations.service.js';
import { ReadsController } from './reads.controller.js';
import { ReadsService } from './reads.service.js';
import { Sender } from './sender.js';

@Module({
  imports: [BlockchainModule, NodeModule, StoreModule],
  controllers: [OperationsController, ReadsController],
  providers: [Diagnosis, DryRuns, GasLimits, MethodChoice, OperationsService, ReadsService, Sender],
})
export class TokensModule {}
