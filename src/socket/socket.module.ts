import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { FeedsModule } from '../feeds/feeds.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { ReplayController } from './replay.controller.js';
import { ReplayService } from './replay.service.js';
import { Sessions } from './sessions.js';
import { SocketGateway } from './socket.gateway.js';

@Module({
  imports: [BlockchainModule, PoolsModule, FeedsModule, RelayModule],
  controllers: [ReplayController],
  providers: [ReplayService, Sessions, SocketGateway],
  exports: [Sessions],
})
export class SocketModule {}
