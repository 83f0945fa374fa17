import { ApiProperty, refs } from '@nestjs/swagger';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import {
  TokenApprovalEvent,
  TokenPool,
  TokenPoolEvent,
  TokenTransferEvent,
  type TokenEvent,
} from '../erc1155/token-events.schema.js';
import { AckFields, StartFields } from './client-frame.js';

const EVENTS = [TokenPoolEvent, TokenTransferEvent, TokenApprovalEvent];

class StartFrame extends StartFields {
  type!: 'start';
}

class AckFrame extends AckFields {
  type!: 'ack';
}

class BatchEntry {
  event!: TokenEvent['event'];
  @ApiProperty({ oneOf: refs(...EVENTS) }) data!: object;
}

class BatchData {
  @ApiProperty({ type: [BatchEntry] }) events!: TokenEvent[];
}

export class BatchFrame {
  event!: 'batch';
  /** To be sent back in an ack. */
  id!: string;
  namespace!: string;
  data!: BatchData;
}

class StartedFrame {
  event!: 'started';
  data!: { namespace: string };
}

class ReceiptFrame {
  event!: 'receipt';
  data!: Receipt;
}

/** For a pool whose activation core may not have seen the end of. It takes no ack. */
class PoolFrame {
  event!: 'token-pool';
  data!: TokenPool;
}

/** `type` and `error` are FireFly's form of it; `event` is what every other frame has. */
class ProtocolErrorFrame {
  event!: 'protocol_error';
  type!: 'protocol_error';
  error!: string;
}

export type ServerFrame = StartedFrame | BatchFrame | ReceiptFrame | PoolFrame | ProtocolErrorFrame;

const SERVER_FRAMES = [StartedFrame, BatchFrame, ReceiptFrame, PoolFrame, ProtocolErrorFrame];
/** No route refers to these, so Swagger has to be told of them. */
export const FRAME_SCHEMAS = [StartFrame, AckFrame, ...SERVER_FRAMES, ...EVENTS];
