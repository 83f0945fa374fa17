import { Module } from '@nestjs/common';
import { NodeApi } from './node-api.js';
import { RpcClient } from './rpc-client.js';
import { RpcHttp } from './rpc-http.js';

@Module({ providers: [NodeApi, RpcClient, RpcHttp], exports: [NodeApi] })
export class NodeModule {}
