import { Module, type DynamicModule } from '@nestjs/common';
import { Settings } from './config/settings.js';
import { OpsModule } from './ops/ops.module.js';
import { PoolsModule } from './pools/pools.module.js';
import { ReceiptsModule } from './receipts/receipts.module.js';
import { SocketModule } from './socket/socket.module.js';
import { LOGGER, type Logger } from './telemetry/logger.js';
import { Metrics } from './telemetry/metrics.js';
import { TokensModule } from './tokens/tokens.module.js';

@Module({ imports: [PoolsModule, TokensModule, SocketModule, ReceiptsModule, OpsModule] })
export class AppModule {
  static with(settings: Settings, log: Logger): DynamicModule {
    return {
      module: AppModule,
      global: true,
      providers: [
        { provide: Settings, useValue: settings },
        { provide: LOGGER, useValue: log },
        Metrics,
      ],
      exports: [Settings, LOGGER, Metrics],
    };
  }
}
