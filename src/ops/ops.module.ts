import { Module } from '@nestjs/common';
import { RequestCalls } from '../api/request-call.js';
import { PoolsModule } from '../pools/pools.module.js';
import { ReceiptsModule } from '../receipts/receipts.module.js';
import { SetupChecks } from '../setup/setup-checks.js';
import { SocketModule } from '../socket/socket.module.js';
import { AccessControl } from './access-control.js';
import { OpsController } from './ops.controller.js';
import { StatusReporter } from './status-page/status-reporter.js';

@Module({
  imports: [PoolsModule, ReceiptsModule, SocketModule],
  controllers: [OpsController],
  providers: [AccessControl, RequestCalls, SetupChecks, StatusReporter],
})
export class OpsModule {}
