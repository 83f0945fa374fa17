import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ApiField } from '../api/api-field.js';
import { POOL_LABELS } from '../erc1155/contract-abi.js';
import { blockNumber } from '../erc1155/values.js';
import { READERS, type ReaderName } from '../events/chain-reader.js';
import { PoolRequest } from './pools.dto.js';

export class ReplayPoolRequest extends PoolRequest {
  @ApiField(blockNumber, 'The first block to deliver again.')
  fromBlock!: bigint;
}

const BLOCKS_BEHIND = {
  description:
    "How far behind the chain's head it is. Only the replica that core is connected to knows.",
};

export class HistoryStatus {
  @ApiProperty({ enum: ['transfers', 'approvals'] }) events!: string;

  @ApiProperty({ enum: ['first', 'again'], description: 'Whether core may have some of it.' })
  reading!: string;

  @ApiProperty({
    enum: ['waiting', 'reading', 'stalled', 'finishing'],
    description: 'Only the replica that core is connected to knows more than `waiting`.',
  })
  state!: string;

  @ApiProperty({ description: 'How far it has come.' }) block!: string;
  @ApiPropertyOptional(BLOCKS_BEHIND) blocksBehind?: number;
}

export class PoolStatus {
  @ApiProperty() poolLocator!: string;
  @ApiPropertyOptional() poolData?: string;
  @ApiProperty({
    enum: ['contract', 'pool'],
    description:
      '`pool`: it has listeners of its own, as on ethconnect and until it is taken over.',
  })
  layout!: 'contract' | 'pool';
  @ApiPropertyOptional({ enum: READERS, description: 'Where its logs come from, on evmconnect.' })
  reader?: ReaderName;

  @ApiPropertyOptional({
    description:
      'The block up to which its new events have been looked for. Other replicas than the one that core is connected to tell what is stored, which is less; ethconnect does not tell.',
  })
  block?: string;

  @ApiPropertyOptional(BLOCKS_BEHIND) blocksBehind?: number;

  @ApiProperty() catchingUp!: boolean;

  @ApiProperty({
    description:
      'The reading of its events stands still. Only the replica that core is connected to knows.',
  })
  stalled!: boolean;

  @ApiPropertyOptional({ description: 'What stands still, and what to do about it.' })
  stallCause?: string;

  @ApiPropertyOptional({
    description:
      "How long its namespace's batch has been on its way to core, or 0. Absent unless core is connected to this replica.",
  })
  unackedMs?: number;

  @ApiProperty({
    type: [HistoryStatus],
    description: 'The past events that are still to be read for it.',
  })
  histories!: HistoryStatus[];

  @ApiProperty({ enum: POOL_LABELS, isArray: true, description: 'Activation makes these again.' })
  missing!: string[];
}
