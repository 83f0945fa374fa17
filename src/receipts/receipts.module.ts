import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { ReceiptsService } from './receipts.service.js';

@Module({ imports: [BlockchainModule, SocketModule], providers: [ReceiptsService] })
export class ReceiptsModule {}
