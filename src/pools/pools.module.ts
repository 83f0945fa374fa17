import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { Activations } from './activations.js';
import { CreationRecords } from './creation-records.js';
import { Creations } from './creations.js';
import { LegacyStreams } from './legacy-streams.js';
import { ListenerDirectory } from './listener-directory.js';
import { NamespaceStreams } from './namespace-streams.js';
import { Notes } from './notes/notes.js';
import { PoolListeners } from './pool-listeners.js';
import { PoolsController } from './pools.controller.js';
import { PoolsService } from './pools.service.js';

const shared = [
  Activations,
  CreationRecords,
  Creations,
  ListenerDirectory,
  NamespaceStreams,
  Notes,
];

@Module({
  imports: [BlockchainModule],
  controllers: [PoolsController],
  providers: [...shared, LegacyStreams, PoolListeners, PoolsService],
  exports: shared,
})
export class PoolsModule {}
