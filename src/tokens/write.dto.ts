import { ApiField, ApiNested, DEFAULTED, OPTIONAL } from '../api/api-field.js';
import { GasConfig, Submission } from '../api/submission.js';
import { refuseAll, refuseMistakes } from '../api/unknown-keys.js';
import type { Intent } from '../erc1155/bind-arguments.js';
import { poolLocator, type Pool } from '../erc1155/locator.js';
import type { Operation } from '../erc1155/method-rows.js';
import { tokenIndex, type TokenIndex } from '../erc1155/token-id.js';
import { checkedAddress, uint256, type Address } from '../erc1155/values.js';
import { ChecksUnknownKeys, HasFormat, type Objection } from '../validation/dto.js';
import {
  anyList,
  anyText,
  flag,
  namespaceName,
  oneOf,
  plainText,
  type Format,
} from '../validation/formats.js';
import { ListedToken } from './read.dto.js';

const BATCH = { optional: true, maxItems: 1000 };

const abiEntries = { ...anyList, rule: 'a list of ABI entries' };

const anything: Format = { rule: 'anything', parse: (raw) => raw };

export class Interface {
  @ApiField(oneOf('abi'), 'How the methods are written.', OPTIONAL)
  format = 'abi';

  @ApiField(abiEntries, "The contract's methods.", OPTIONAL)
  methods?: unknown[];
}

export class CheckInterfaceRequest {
  @ApiField(poolLocator, 'The pool.')
  poolLocator!: Pool;

  @ApiField(oneOf('abi'), 'How the methods are written.')
  format!: 'abi';

  @ApiField(abiEntries, "The contract's methods.")
  methods!: unknown[];
}

@ChecksUnknownKeys(refuseAll)
class BatchItem extends ListedToken {
  @ApiField(uint256, 'How many; 1 when absent.', DEFAULTED)
  amount = 1n;

  @ApiField(checkedAddress, 'Its own recipient, where the method takes a list.', DEFAULTED)
  to?: Address;
}

export class OperationConfig extends GasConfig {
  @ApiField(plainText(256), 'The name or signature of the known method to call.', OPTIONAL)
  method?: string;

  @ApiNested(BatchItem, "Further items after the request's own, all in one transaction.", BATCH)
  batch: BatchItem[] = [];
}

export abstract class OperationRequest extends Submission {
  @ApiField(poolLocator, 'The pool.')
  poolLocator!: Pool;

  @ApiField(namespaceName, 'Prefixes a made-up `requestId`.', OPTIONAL)
  namespace?: string;

  abstract config: OperationConfig;

  @ApiNested(Interface, "This operation's part of a `/checkinterface` answer.", OPTIONAL)
  interface?: Interface;
}

export class MovementRequest extends OperationRequest {
  @ApiNested(OperationConfig, 'Options.', OPTIONAL)
  config: OperationConfig = new OperationConfig();

  @ApiField(uint256, 'How many.')
  amount!: bigint;

  @ApiField(tokenIndex, 'Which token of a non-fungible pool.', OPTIONAL)
  tokenIndex?: TokenIndex;
}

export class MintRequest extends MovementRequest {
  @ApiField(checkedAddress, 'The recipient.')
  to!: Address;

  @ApiField(anyText, "A non-fungible token's own URI.", OPTIONAL)
  uri?: string;
}

export class BurnRequest extends MovementRequest {
  @ApiField(checkedAddress, 'The holder.')
  from!: Address;
}

export class TransferRequest extends BurnRequest {
  @ApiField(checkedAddress, 'The recipient.')
  to!: Address;
}

export class ApprovalConfig extends OperationConfig {
  /** As FireFly's ERC-20 connector takes it. */
  @HasFormat(anything, OPTIONAL) allowance?: unknown;
}

/** Without `approved` the request grants, so it may have nothing that could have been meant to revoke. */
const refuseOtherVerdicts: Objection = (key, request, dto) => {
  const isVerdict = /approv|revok|grant/i.test(key) || typeof request[key] === 'boolean';
  return isVerdict && flag.parse(request.approved) === undefined
    ? 'say by approved whether to grant or to revoke'
    : refuseMistakes(key, request, dto);
};

@ChecksUnknownKeys(refuseOtherVerdicts)
export class ApprovalRequest extends OperationRequest {
  @ApiNested(ApprovalConfig, 'Options.', OPTIONAL)
  config: ApprovalConfig = new ApprovalConfig();

  @ApiField(checkedAddress, "Who may move the signer's tokens, in every pool of the contract.")
  operator!: Address;

  @ApiField(flag, 'False revokes; true when absent.', DEFAULTED)
  approved = true;
}

/** A request for a transaction, once it is known what it asks of which contract. */
export interface Write {
  operation: Operation;
  intent: Intent;
  request: OperationRequest;
  contract: Address;
}
