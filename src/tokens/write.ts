import type { Intent } from '../erc1155/bind-arguments.js';
import type { Pool } from '../erc1155/locator.js';
import type { Operation } from '../erc1155/method-rows.js';
import type { Address } from '../erc1155/values.js';
import type { OperationRequest } from './write.dto.js';

/** A request for a transaction, once it is known what it asks of which contract. */
export interface Write {
  operation: Operation;
  intent: Intent;
  request: OperationRequest;
  contract: Address;
}

export function poolsOf({ request: { poolLocator, config } }: Write): Pool[] {
  return [poolLocator, ...config.batch.flatMap((item) => item.poolLocator ?? [])];
}
