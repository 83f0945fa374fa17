import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { EventsModule } from '../events/events.module.js';
import { NodeModule } from '../node/node.module.js';
import { ReceiptsModule } from '../receipts/receipts.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { StoreModule } from '../store/store.module.js';
import { Deliveries } from './deliveries.js';
import { TraceController } from './trace.controller.js';
import { TraceService } from './trace.service.js';
import { TransactionSearch } from './transaction-search.js';

@Module({
  imports: [
    BlockchainModule,
    StoreModule,
    EventsModule,
    NodeModule,
    ReceiptsModule,
    RelayModule,
    SocketModule,
  ],
  controllers: [TraceController],
  providers: [Deliveries, TraceService, TransactionSearch],
})
export class TraceModule {}
