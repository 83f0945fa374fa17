import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { EventsModule } from '../events/events.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { StoreModule } from '../store/store.module.js';
import { AckedTransfers } from './acked-transfers.js';
import { Deliveries } from './deliveries.js';
import { TraceController } from './trace.controller.js';
import { TraceService } from './trace.service.js';
import { TransactionSearch } from './transaction-search.js';

@Module({
  imports: [BlockchainModule, StoreModule, EventsModule, RelayModule, SocketModule],
  controllers: [TraceController],
  providers: [AckedTransfers, Deliveries, TraceService, TransactionSearch],
})
export class TraceModule {}
