import { Module } from '@nestjs/common';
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
  controllers: [OperationsController, ReadsController],
  providers: [Diagnosis, DryRuns, GasLimits, MethodChoice, OperationsService, ReadsService, Sender],
})
export class TokensModule {}
