import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ApiField } from '../../api/api-field.js';
import { LAYOUTS, type Layout } from '../../config/variables.js';
import { blockNumber } from '../../erc1155/values.js';
import { POOL_LABELS } from '../../pools/listener-name.js';
import { PoolRequest } from '../../pools/pools.dto.js';
import { anyText, type Format } from '../../validation/formats.js';
import { isList } from '../../validation/json.js';

export const MAX_WITHOUT_DATA = 1000;

/** An item's id is its log's, and one part more. */
const logsOfTransfers: Format<string[]> = {
  rule: `a list of 1 to ${MAX_WITHOUT_DATA} ids of transfers, such as "000000000012/000000/000001"`,
  jsonType: 'array',
  itemType: 'string',
  parse: (raw) => {
    if (!isList(raw) || raw.length === 0 || raw.length > MAX_WITHOUT_DATA) return undefined;
    const logs = raw.map(
      (id) => /^(\d{12}\/\d{6}\/\d{6})(\/\d{6})?$/.exec(anyText.parse(id) ?? '')?.[1],
    );
    return logs.every((log) => log !== undefined) ? [...new Set(logs)] : undefined;
  },
};

export class ReplayPoolRequest extends PoolRequest {
  @ApiField(blockNumber, 'The first block to deliver again.')
  fromBlock!: bigint;

  @ApiField(logsOfTransfers, 'To deliver only these, with empty `data`.', { optional: true })
  withoutData?: string[];
}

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
}

export class PoolStatus {
  @ApiProperty() poolLocator!: string;
  @ApiPropertyOptional() poolData?: string;
  @ApiProperty({ enum: LAYOUTS }) layout!: Layout;

  @ApiPropertyOptional({
    description:
      'The block up to which its new events have been looked for. evmconnect keeps this 50 blocks behind the head; ethconnect does not tell.',
  })
  block?: string;

  @ApiProperty() catchingUp!: boolean;

  @ApiProperty({
    description: 'One of its feeds stands still. Only the replica that core is connected to knows.',
  })
  stalled!: boolean;

  @ApiProperty({ type: [HistoryStatus], description: 'The past events that it is still owed.' })
  histories!: HistoryStatus[];

  @ApiProperty({ enum: POOL_LABELS, isArray: true, description: 'Activation makes these again.' })
  missing!: string[];
}
