import { Module } from '@nestjs/common';
import { OpsModule } from './ops/ops.module.js';
import { PoolsModule } from './pools/pools.module.js';
import { ReceiptsModule } from './receipts/receipts.module.js';
import { SocketModule } from './socket/socket.module.js';
import { TokensModule } from './tokens/tokens.module.js';
import { TraceModule } from './trace/trace.module.js';

@Module({
  imports: [PoolsModule, TokensModule, TraceModule, SocketModule, ReceiptsModule, OpsModule],
})
export class AppModule {}
