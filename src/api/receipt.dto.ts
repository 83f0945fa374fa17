import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import type { Receipt } from '../blockchain/transactions/receipt.js';

class ReceiptHeaders {
  @ApiProperty({
    description:
      '`TransactionSuccess`, or `TransactionUpdate` while it is pending. Any other is a failure.',
  })
  type!: string;

  @ApiProperty() requestId!: string;
}

export class TransactionReceipt implements Receipt {
  @ApiProperty() headers!: ReceiptHeaders;
  @ApiPropertyOptional() transactionHash?: string;
  @ApiPropertyOptional() errorMessage?: string;
}
