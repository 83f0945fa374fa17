import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { StoreModule } from '../store/store.module.js';
import { ReceiptsService } from './receipts.service.js';

@Module({ imports: [StoreModule, BlockchainModule, SocketModule], providers: [ReceiptsService] })
export class ReceiptsModule {}
