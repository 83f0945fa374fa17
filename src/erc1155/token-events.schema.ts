// The classes of a `.schema.ts` file are plain data. The build makes Swagger's schemas of them.
import type { JsonObject } from '../validation/json.js';
import type { PoolType } from './sample-layout.js';

/** Where a log is on the chain, spelled as the blockchain connector gave it. */
export class LogInfo {
  blockNumber!: string;
  transactionIndex!: string;
  transactionHash!: string;
  logIndex!: string;
  address!: string;
  signature!: string;
  /** A token's URI that core could not store. */
  uri?: string;
}

export class BlockchainEvent {
  /** @example "000000000012/000000/000001" */
  id!: string;
  name!: string;
  location!: string;
  signature!: string;
  timestamp?: string;
  /** The log's fields. */
  output!: JsonObject;
  info!: LogInfo;
}

export class PoolFields {
  namespace!: string;
  poolLocator!: string;
  poolData?: string;
  /** The text of the call's `data` argument. */
  data!: string;
}

export class TokenPool extends PoolFields {
  type!: PoolType;
  standard!: 'ERC1155';
  interfaceFormat!: 'abi';
  decimals?: number;
  alternateLocators!: string[];
  info!: { address: string; startId: string; endId: string };
}

export class TokenPoolEvent extends TokenPool {
  signer!: string;
  blockchain!: BlockchainEvent;
}

class IdentifiedEvent extends PoolFields {
  /** The same each time the event is delivered. */
  id!: string;
  signer!: string;
  blockchain!: BlockchainEvent;
}

export class TokenTransferEvent extends IdentifiedEvent {
  amount!: string;
  /** Not on a mint. */
  from?: string;
  /** Not on a burn. */
  to?: string;
  /** In a non-fungible pool, as is `uri`. */
  tokenIndex?: string;
  uri?: string;
}

export class TokenApprovalEvent extends IdentifiedEvent {
  /** `<account>:<operator>` */
  subject!: string;
  operator!: string;
  approved!: boolean;
}

export type TokenEvent =
  | { event: 'token-pool'; data: TokenPoolEvent }
  | { event: 'token-mint' | 'token-burn' | 'token-transfer'; data: TokenTransferEvent }
  | { event: 'token-approval'; data: TokenApprovalEvent };
