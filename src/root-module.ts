import type { DynamicModule, Type } from '@nestjs/common';
import { Settings } from './config/settings.js';
import { LOGGER, type Logger } from './telemetry/logger.js';
import { Metrics } from './telemetry/metrics.js';

/** `module`, with what every other one can rely on. */
export function rootOf(module: Type, settings: Settings, log: Logger): DynamicModule {
  return {
    module,
    global: true,
    providers: [
      { provide: Settings, useValue: settings },
      { provide: LOGGER, useValue: log },
      Metrics,
    ],
    exports: [Settings, LOGGER, Metrics],
  };
}
