import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { PoolsModule } from '../pools/pools.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { Sessions } from './sessions.js';
import { SocketGateway } from './socket.gateway.js';
import { UnconfirmedPools } from './unconfirmed-pools.js';

@Module({
  imports: [PoolsModule, EventsModule, RelayModule],
  providers: [Sessions, SocketGateway, UnconfirmedPools],
  exports: [Sessions],
})
export class SocketModule {}
