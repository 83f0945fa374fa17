import { ApiField, ApiNested, DEFAULTED, OPTIONAL } from '../api/api-field.js';
import { GasConfig, Submission } from '../api/submission.js';
import { refuseMistakes } from '../api/unknown-keys.js';
import { decimals, poolLocator, poolType, type Pool } from '../erc1155/locator.js';
import type { PoolType } from '../erc1155/sample-layout.js';
import { block, blockNumber, checkedAddress, spelled, uint256 } from '../erc1155/values.js';
import { ChecksUnknownKeys } from '../validation/dto.js';
import { anyObject, namespaceName, plainText } from '../validation/formats.js';
import type { JsonObject } from '../validation/json.js';

export class PoolConfig extends GasConfig {
  @ApiField(spelled(checkedAddress), 'The contract; the default one when absent.', DEFAULTED)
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

export class ReplayPoolRequest extends PoolRequest {
  @ApiField(blockNumber, 'The first block to deliver again.')
  fromBlock!: bigint;
}
