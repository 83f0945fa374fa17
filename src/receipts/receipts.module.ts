import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { StoreModule } from '../store/store.module.js';
import { ReceiptsService } from './receipts.service.js';
import { StuckTransactions } from './stuck-transactions.js';

@Module({
  imports: [StoreModule, BlockchainModule, SocketModule],
  providers: [ReceiptsService, StuckTransactions],
  exports: [StuckTransactions],
})
export class ReceiptsModule {}
