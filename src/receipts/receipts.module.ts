import { Module } from '@nestjs/common';
import { BlockchainModule } from '../blockchain/blockchain.module.js';
import { SocketModule } from '../socket/socket.module.js';
import { ReceiptMarks } from './receipt-marks.js';
import { ReceiptsService } from './receipts.service.js';

@Module({ imports: [BlockchainModule, SocketModule], providers: [ReceiptMarks, ReceiptsService] })
export class ReceiptsModule {}
