import { Module } from '@nestjs/common';
import { BlockchainModule } from '../../blockchain/blockchain.module.js';
import { NodeModule } from '../../node/node.module.js';
import { BatchParser } from '../batch-parser.js';
import { NodeReader } from './node-reader.js';
import { ChainWatch } from './streams/chain-watch.js';

const shared = [BatchParser, ChainWatch, NodeReader];

@Module({ imports: [BlockchainModule, NodeModule], providers: shared, exports: shared })
export class ReadersModule {}
