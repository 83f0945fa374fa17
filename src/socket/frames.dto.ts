import { ApiProperty, ApiPropertyOptional, getSchemaPath, refs } from '@nestjs/swagger';
import { TransactionReceipt } from '../api/receipt.dto.js';
import type {
  Approval,
  BlockchainRecord,
  LogInfo,
  TokenEvent,
  Transfer,
} from '../erc1155/token-events.js';
import { PoolFields, TokenPool } from '../pools/pools.dto.js';
import type { JsonObject } from '../validation/json.js';
import { AckFields, StartFields } from './client-frame.js';

class StartFrame extends StartFields {
  @ApiProperty({ enum: ['start'] }) type!: 'start';
}

class AckFrame extends AckFields {
  @ApiProperty({ enum: ['ack'] }) type!: 'ack';
}

class BlockchainInfo implements LogInfo {
  @ApiProperty() blockNumber!: string;
  @ApiProperty() transactionIndex!: string;
  @ApiProperty() transactionHash!: string;
  @ApiProperty() logIndex!: string;
  @ApiProperty() address!: string;
  @ApiProperty() signature!: string;
  @ApiPropertyOptional({ description: 'A URI that core could not store.' }) uri?: string;
}

class BlockchainEvent implements BlockchainRecord {
  @ApiProperty({ example: '000000000012/000000/000001' }) id!: string;
  @ApiProperty() name!: string;
  @ApiProperty() location!: string;
  @ApiProperty() signature!: string;
  @ApiPropertyOptional() timestamp?: string;
  @ApiProperty({ type: Object, description: "The log's fields." }) output!: JsonObject;
  @ApiProperty() info!: BlockchainInfo;
}

class TokenPoolEvent extends TokenPool {
  @ApiProperty() signer!: string;
  @ApiProperty() blockchain!: BlockchainEvent;
}

class IdentifiedEvent extends PoolFields {
  @ApiProperty({ description: 'The same each time the event is delivered.' }) id!: string;
  @ApiProperty() signer!: string;
  @ApiProperty() blockchain!: BlockchainEvent;
}

class TokenTransferEvent extends IdentifiedEvent implements Transfer {
  @ApiProperty() amount!: string;
  @ApiPropertyOptional({ description: 'Not on a mint.' }) from?: string;
  @ApiPropertyOptional({ description: 'Not on a burn.' }) to?: string;
  @ApiPropertyOptional({ description: 'In a non-fungible pool.' }) tokenIndex?: string;
  @ApiPropertyOptional({ description: 'In a non-fungible pool.' }) uri?: string;
}

class TokenApprovalEvent extends IdentifiedEvent implements Approval {
  @ApiProperty({ description: '`<account>:<operator>`' }) subject!: string;
  @ApiProperty() operator!: string;
  @ApiProperty() approved!: boolean;
}

const EVENT_BODIES = [TokenPoolEvent, TokenTransferEvent, TokenApprovalEvent];

class BatchEntry {
  @ApiProperty({
    enum: ['token-pool', 'token-mint', 'token-burn', 'token-transfer', 'token-approval'],
  })
  event!: string;

  @ApiProperty({ oneOf: refs(...EVENT_BODIES) }) data!: object;
}

class BatchData {
  @ApiProperty({ type: 'array', items: { $ref: getSchemaPath(BatchEntry) } }) events!: TokenEvent[];
}

export class BatchFrame {
  @ApiProperty({ enum: ['batch'] }) event!: 'batch';
  @ApiProperty({ description: 'To be sent back in an ack.' }) id!: string;
  @ApiProperty() namespace!: string;
  @ApiProperty() data!: BatchData;
}

class StartedData {
  @ApiProperty() namespace!: string;
}

class StartedFrame {
  @ApiProperty({ enum: ['started'] }) event!: 'started';
  @ApiProperty() data!: StartedData;
}

class ReceiptFrame {
  @ApiProperty({ enum: ['receipt'] }) event!: 'receipt';
  @ApiProperty() data!: TransactionReceipt;
}

/** For a pool whose activation core may not have seen the end of. It takes no ack. */
class PoolFrame {
  @ApiProperty({ enum: ['token-pool'] }) event!: 'token-pool';
  @ApiProperty() data!: TokenPool;
}

/** `type` and `error` are FireFly's form of it; `event` is what every other frame has. */
class ProtocolErrorFrame {
  @ApiProperty({ enum: ['protocol_error'] }) event!: 'protocol_error';
  @ApiProperty({ enum: ['protocol_error'] }) type!: 'protocol_error';
  @ApiProperty() error!: string;
}

export type ServerFrame = StartedFrame | BatchFrame | ReceiptFrame | PoolFrame | ProtocolErrorFrame;

/** No route refers to these, so Swagger has to be told of them. */
export const FRAME_SCHEMAS = [
  ...[StartFrame, AckFrame, StartedFrame, BatchFrame, ReceiptFrame, PoolFrame, ProtocolErrorFrame],
  ...[BatchEntry, ...EVENT_BODIES],
];
