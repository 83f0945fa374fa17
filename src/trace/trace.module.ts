import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { ReceiptsModule } from '../receipts/receipts.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { Deliveries } from './deliveries.js';
import { TraceController } from './trace.controller.js';
import { TraceService } from './trace.service.js';
import { TransactionSearch } from './transaction-search.js';

@Module({
  imports: [EventsModule, ReceiptsModule, RelayModule, SocketModule],
  controllers: [TraceController],
  providers: [Deliveries, TraceService, TransactionSearch],
})
export class TraceModule {}
