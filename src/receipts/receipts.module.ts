import { Module } from '@nestjs/common';
import { EventsModule } from '../events/events.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { LostOutcomes } from './lost-outcomes.js';
import { ReceiptSender } from './receipt-sender.js';
import { ReceiptsService } from './receipts.service.js';
import { StuckTransactions } from './stuck-transactions.js';

@Module({
  imports: [EventsModule, RelayModule, SocketModule],
  providers: [LostOutcomes, ReceiptSender, ReceiptsService, StuckTransactions],
  exports: [LostOutcomes, StuckTransactions],
})
export class ReceiptsModule {}
