import type { JsonObject } from '../validation/json.js';
import type { Pool } from './locator.js';
import type { PoolType } from './sample-layout.js';

/** Where a log is on the chain, spelled as the blockchain connector gave it. */
export interface LogInfo {
  blockNumber: string;
  transactionIndex: string;
  transactionHash: string;
  logIndex: string;
  address: string;
  signature: string;
}

export interface BlockchainRecord {
  id: string;
  name: string;
  location: string;
  signature: string;
  timestamp?: string;
  output: JsonObject;
  /** Has `uri` when core could not store it as the token's. */
  info: LogInfo & { uri?: string };
}

interface PoolReference {
  namespace: string;
  poolLocator: string;
  poolData?: string;
  data: string;
}

interface FromLog {
  signer: string;
  blockchain: BlockchainRecord;
}

export interface PoolDescription extends PoolReference {
  type: PoolType;
  standard: 'ERC1155';
  interfaceFormat: 'abi';
  decimals?: number;
  alternateLocators: string[];
  info: { address: string; startId: string; endId: string };
}

export interface Transfer extends PoolReference, FromLog {
  id: string;
  amount: string;
  from?: string;
  to?: string;
  tokenIndex?: string;
  uri?: string;
}

export interface Approval extends PoolReference, FromLog {
  id: string;
  subject: string;
  operator: string;
  approved: boolean;
}

export type TokenEvent =
  | { event: 'token-pool'; data: PoolDescription & FromLog }
  | { event: 'token-mint' | 'token-burn' | 'token-transfer'; data: Transfer }
  | { event: 'token-approval'; data: Approval };

/** Core overwrites all of these with each description of a pool, so each must be whole. */
export function describePool(
  pool: Pool,
  contract: string,
  reference: Omit<PoolReference, 'poolLocator'>,
): PoolDescription {
  const { address = contract, startId, endId } = pool.spelling;
  return {
    ...reference,
    poolLocator: pool.locator,
    type: pool.type,
    standard: 'ERC1155',
    interfaceFormat: 'abi',
    decimals: pool.decimals,
    alternateLocators: [],
    info: { address, startId, endId },
  };
}

/** In ms, on the chain's clock; NaN if it is unknown. ethconnect gives it in seconds. */
export function minedAt({ timestamp = '' }: Pick<BlockchainRecord, 'timestamp'>): number {
  return Number(timestamp) * 1000 || Date.parse(timestamp);
}
