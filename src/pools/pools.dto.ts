import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ApiField, ApiNested, OPTIONAL } from '../api/api-field.js';
import { GasConfig, Submission } from '../api/submission.js';
import { refuseMistakes } from '../api/unknown-keys.js';
import { decimals, poolLocator, poolType, type Pool } from '../erc1155/locator.js';
import type { PoolType } from '../erc1155/sample-layout.js';
import type { PoolDescription } from '../erc1155/token-events.js';
import { block, checkedAddress, spelled, uint256 } from '../erc1155/values.js';
import { ChecksUnknownKeys } from '../validation/decorators.js';
import { anyObject, namespaceName, plainText } from '../validation/formats.js';
import type { JsonObject } from '../validation/json.js';

export class PoolConfig extends GasConfig {
  @ApiField(spelled(checkedAddress), 'The contract; the default one when absent.', {
    optional: true,
  })
  address?: string;

  @ApiField(spelled(uint256), 'The first id of a pool over existing ids.', OPTIONAL)
  startId?: string;

  @ApiField(spelled(uint256), 'Its last id.', OPTIONAL)
  endId?: string;

  @ApiField(spelled(block), 'Where to start reading events; 0 when absent.', OPTIONAL)
  blockNumber?: string;

  @ApiField(decimals, 'Reported to core, for a fungible pool over existing ids.', OPTIONAL)
  decimals?: number;
}

export class CreatePoolRequest extends Submission {
  @ApiField(namespaceName, 'The namespace of FireFly.')
  namespace!: string;

  @ApiField(poolType, 'The kind of token.')
  type!: PoolType;

  @ApiNested(PoolConfig, 'Options.', OPTIONAL)
  config: PoolConfig = new PoolConfig();
}

@ChecksUnknownKeys(refuseMistakes)
export class NamespaceQuery {
  @ApiField(namespaceName, 'The namespace of FireFly.')
  namespace!: string;
}

export class PoolRequest extends NamespaceQuery {
  @ApiField(poolLocator, 'The pool.')
  poolLocator!: Pool;

  @ApiField(plainText(256), "Comes back on each of the pool's events.", OPTIONAL)
  poolData?: string;
}

export class ActivatePoolRequest extends PoolRequest {
  @ApiField(anyObject, 'The `config` that the pool was created with.', OPTIONAL)
  config?: JsonObject;
}

class PoolInfo {
  @ApiProperty() address!: string;
  @ApiProperty() startId!: string;
  @ApiProperty() endId!: string;
}

export class PoolFields {
  @ApiProperty() namespace!: string;
  @ApiProperty() poolLocator!: string;
  @ApiPropertyOptional() poolData?: string;
  @ApiProperty({ description: "The text of the call's `data` argument." }) data!: string;
}

export class TokenPool extends PoolFields implements PoolDescription {
  @ApiProperty({ enum: ['fungible', 'nonfungible'] }) type!: PoolType;
  @ApiProperty({ enum: ['ERC1155'] }) standard!: 'ERC1155';
  @ApiProperty({ enum: ['abi'] }) interfaceFormat!: 'abi';
  @ApiPropertyOptional() decimals?: number;
  @ApiProperty({ type: [String] }) alternateLocators!: string[];
  @ApiProperty() info!: PoolInfo;
}
