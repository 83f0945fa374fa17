import { Module } from '@nestjs/common';
import { RequestCalls } from '../api/request-call.js';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { AccessControl } from './access-control.js';
import { HealthController } from './health.controller.js';
import { MetricsController } from './metrics.controller.js';

@Module({
  imports: [BlockchainModule],
  controllers: [HealthController, MetricsController],
  providers: [AccessControl, RequestCalls],
})
export class OpsModule {}
