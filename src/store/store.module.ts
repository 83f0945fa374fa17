import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { CreationRecords } from './creation-records.js';
import { CursorStore } from './cursor-store.js';
import { LateActivations } from './late-activations.js';
import { LegacyStreams } from './legacy-streams.js';
import { ListenerDirectory } from './listener-directory.js';
import { NamespaceStreams } from './namespace-streams.js';
import { PoolListeners } from './pool-listeners.js';
import { ReceiptMarks } from './receipt-marks.js';
import { RequestRecords } from './request-records.js';

const shared = [
  CreationRecords,
  CursorStore,
  LateActivations,
  ListenerDirectory,
  NamespaceStreams,
  PoolListeners,
  ReceiptMarks,
  RequestRecords,
];

@Module({ imports: [BlockchainModule], providers: [...shared, LegacyStreams], exports: shared })
export class StoreModule {}
