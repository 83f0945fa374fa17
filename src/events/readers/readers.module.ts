import { Module } from '@nestjs/common';
import { BatchParser } from '../batch-parser.js';
import { NodeReader } from './node-reader.js';
import { Readers } from './readers.js';
import { ChainWatch } from './streams/chain-watch.js';

const shared = [BatchParser, ChainWatch, NodeReader, Readers];

@Module({ providers: shared, exports: shared })
export class ReadersModule {}
