import { Module } from '@nestjs/common';
import { BlockchainModule } from '../../blockchain/blockchain.module.js';
import { NodeModule } from '../../node/node.module.js';
import { StoreModule } from '../../store/store.module.js';
import { BatchParser } from '../batch-parser.js';
import { NodeReader } from './node-reader.js';
import { Readers } from './readers.js';
import { ChainWatch } from './streams/chain-watch.js';

const shared = [BatchParser, ChainWatch, NodeReader, Readers];

@Module({
  imports: [BlockchainModule, NodeModule, StoreModule],
  providers: shared,
  exports: shared,
})
export class ReadersModule {}
