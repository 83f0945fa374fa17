import { Module } from '@nestjs/common';
import { CreationRecords } from './creation-records.js';
import { LegacyStreams } from './legacy-streams.js';
import { MissedActivations } from './missed-activations.js';
import { NamespaceStreams } from './namespace-streams.js';
import { PoolListeners } from './pool-listeners.js';
import { PoolRegistry } from './pool-registry.js';
import { ReceiptMarks } from './receipt-marks.js';
import { RequestRecords } from './request-records.js';

const pools = [MissedActivations, NamespaceStreams, PoolListeners, PoolRegistry];
const shared = [...pools, CreationRecords, ReceiptMarks, RequestRecords];

@Module({ providers: [...shared, LegacyStreams], exports: shared })
export class StoreModule {}
