import type { DynamicModule, INestApplicationContext, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { BlockchainModule } from './blockchain/blockchain.module.js';
import { Settings } from './config/settings.js';
import { NodeModule } from './node/node.module.js';
import { StoreModule } from './store/store.module.js';
import { LOGGER, type Logger } from './telemetry/logger.js';
import { Metrics } from './telemetry/metrics.js';

/** `module`, with what every other one can rely on. */
export function rootOf(module: Type, settings: Settings, log: Logger): DynamicModule {
  const imports = [BlockchainModule, NodeModule, StoreModule];
  const providers = [
    { provide: Settings, useValue: settings },
    { provide: LOGGER, useValue: log },
    Metrics,
  ];
  return { module, global: true, imports, providers, exports: [...imports, ...providers] };
}

/** The services of `module` without a server, for a command. */
export function servicesOf(...root: Parameters<typeof rootOf>): Promise<INestApplicationContext> {
  return NestFactory.createApplicationContext(rootOf(...root), { logger: false });
}
