import { Module } from '@nestjs/common';
import { ReadersModule } from '../events/readers/readers.module.js';
import { DirectReads } from './direct-reads.js';
import { Upstream } from './upstream.js';

@Module({ imports: [ReadersModule], providers: [Upstream, DirectReads] })
export class AuditModule {}
