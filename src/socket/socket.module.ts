import { Module } from '@nestjs/common';
import { FeedsModule } from '../feeds/feeds.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { LatePools } from './late-pools.js';
import { Sessions } from './sessions.js';
import { SocketGateway } from './socket.gateway.js';

@Module({
  imports: [PoolsModule, FeedsModule, RelayModule],
  providers: [LatePools, Sessions, SocketGateway],
  exports: [Sessions],
})
export class SocketModule {}
