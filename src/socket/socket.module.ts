import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { StoreModule } from '../store/store.module.js';
import { LatePools } from './late-pools.js';
import { Sessions } from './sessions.js';
import { SocketGateway } from './socket.gateway.js';

@Module({
  imports: [StoreModule, PoolsModule, EventsModule, RelayModule],
  providers: [LatePools, Sessions, SocketGateway],
  exports: [Sessions],
})
export class SocketModule {}
