import { Module } from '@nestjs/common';
import { KnownChain } from './known-chain.js';
import { Nodes } from './nodes.js';

@Module({ providers: [Nodes, KnownChain], exports: [Nodes, KnownChain] })
export class NodeModule {}
