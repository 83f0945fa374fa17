import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { EventsModule } from '../events/events.module.js';
import { NodeModule } from '../node/node.module.js';
import { RelayModule } from '../relay/relay.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { StoreModule } from '../store/store.module.js';
import { LostOutcomes } from './lost-outcomes.js';
import { ReceiptSender } from './receipt-sender.js';
import { ReceiptsService } from './receipts.service.js';
import { StuckTransactions } from './stuck-transactions.js';

@Module({
  imports: [StoreModule, BlockchainModule, NodeModule, EventsModule, RelayModule, SocketModule],
  providers: [LostOutcomes, ReceiptSender, ReceiptsService, StuckTransactions],
  exports: [LostOutcomes, StuckTransactions],
})
export class ReceiptsModule {}
