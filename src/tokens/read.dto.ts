import { ApiField, ApiNested, OPTIONAL } from '../api/api-field.js';
import { requestId } from '../api/submission.js';
import { refuseMistakes } from '../api/unknown-keys.js';
import { poolLocator, type Pool } from '../erc1155/locator.js';
import { tokenIndex, type TokenIndex } from '../erc1155/token-id.js';
import { checkedAddress, type Address } from '../erc1155/values.js';
import { ChecksUnknownKeys, type Objection } from '../validation/dto.js';

const MAX_BALANCES = 1000;

const refuseBlocks: Objection = (key, request, dto) =>
  /block|height/i.test(key)
    ? 'only the latest block can be read'
    : refuseMistakes(key, request, dto);

@ChecksUnknownKeys(refuseBlocks)
class PoolQuery {
  @ApiField(poolLocator, 'The pool.')
  poolLocator!: Pool;
}

export class TokenQuery extends PoolQuery {
  @ApiField(tokenIndex, 'Which token of a non-fungible pool.', OPTIONAL)
  tokenIndex?: TokenIndex;
}

export class BalanceQuery extends TokenQuery {
  @ApiField(checkedAddress, 'The holder.')
  account!: Address;
}

export class ListedToken {
  @ApiField(tokenIndex, 'Which token of a non-fungible pool.', OPTIONAL)
  tokenIndex?: TokenIndex;

  @ApiField(poolLocator, "Another pool on the same contract; the request's when absent.", OPTIONAL)
  poolLocator?: Pool;
}

@ChecksUnknownKeys(refuseBlocks)
class Holding extends ListedToken {
  @ApiField(checkedAddress, 'The holder.')
  account!: Address;
}

export class BalancesRequest extends PoolQuery {
  @ApiNested(Holding, 'The balances to read.', { maxItems: MAX_BALANCES })
  items!: Holding[];
}

export class ApprovedQuery extends PoolQuery {
  @ApiField(checkedAddress, 'The holder.')
  account!: Address;

  @ApiField(checkedAddress, 'The operator.')
  operator!: Address;
}

export class ReceiptParams {
  @ApiField(requestId, 'The `requestId`.')
  id!: string;
}
