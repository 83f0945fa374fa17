import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ApiField, OPTIONAL } from '../api/api-field.js';
import { namespaceName, plainText } from '../validation/formats.js';

const TRANSACTION_STATES = ['unknown', 'pending', 'stuck', 'failed', 'mined'] as const;
const DELIVERY_STATES = [
  'confirming',
  'unread',
  'unacked',
  'acked',
  'passed',
  'before-start',
  'unknown',
] as const;

export class TraceParams {
  @ApiField(
    plainText(1000),
    "A transaction's hash, an operation's id with or without `<namespace>:`, a transfer's `protocolId`, or core's id of a recent transaction.",
  )
  id!: string;
}

export class TraceQuery {
  @ApiField(namespaceName, 'Where to look first, if `id` names no namespace.', OPTIONAL)
  namespace?: string;
}

export class Explanation {
  @ApiProperty({ description: 'In plain words.' }) summary!: string;
  @ApiPropertyOptional({ description: 'What to do.' }) next?: string;
}

export class Delivery extends Explanation {
  @ApiProperty({ enum: DELIVERY_STATES }) state!: (typeof DELIVERY_STATES)[number];
}

export class PoolDelivery extends Delivery {
  @ApiProperty() namespace!: string;
  @ApiProperty() poolLocator!: string;
  @ApiPropertyOptional() poolData?: string;
}

export class TracedTransfer {
  @ApiProperty({ description: "Its `protocolId` in core's transfers." }) eventId!: string;
  @ApiProperty() contract!: string;
  @ApiProperty() tokenId!: string;
  @ApiPropertyOptional({ description: 'Absent in a mint.' }) from?: string;
  @ApiPropertyOptional({ description: 'Absent in a burn.' }) to?: string;
  @ApiProperty() amount!: string;
  @ApiProperty({ type: [PoolDelivery] }) pools!: PoolDelivery[];
  @ApiPropertyOptional({ description: 'Only if it is in no pool.' }) summary?: string;
  @ApiPropertyOptional() next?: string;
}

export class Outcome extends Explanation {
  @ApiProperty({ enum: TRANSACTION_STATES }) state!: (typeof TRANSACTION_STATES)[number];
}

export class Trace extends Outcome {
  @ApiProperty({ description: 'As it was given.' }) id!: string;
  @ApiPropertyOptional({ description: 'What is missing from the answer, and why.' })
  notAsked?: string;
  @ApiPropertyOptional({ description: 'Its `requestId`, where that is known.' }) operation?: string;
  @ApiPropertyOptional() transactionHash?: string;
  @ApiPropertyOptional() block?: number;
  @ApiProperty({ type: [TracedTransfer] }) transfers!: TracedTransfer[];
  @ApiPropertyOptional({ description: 'How many are not listed.' }) moreTransfers?: number;
}
