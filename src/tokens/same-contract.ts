import type { Call } from '../blockchain/call.js';
import type { Contracts } from '../blockchain/reads/contracts.js';
import type { Pool } from '../erc1155/locator.js';
import type { Address } from '../erc1155/values.js';
import { InvalidInput } from '../validation/invalid-input.js';

/**
 * The contract of `pool`, having checked that the pools which `items` name are on it too.
 * @param field what an error calls the list
 */
export async function sharedContract(
  contracts: Contracts,
  pool: Pool,
  items: { poolLocator?: Pool }[],
  field: string,
  call: Call,
): Promise<Address> {
  const contract = await contracts.resolve(pool, call);
  for (const [position, { poolLocator }] of items.entries()) {
    const other = poolLocator && (await contracts.resolve(poolLocator, call));
    if (other && other !== contract) {
      throw new InvalidInput(
        `${field}[${position}].poolLocator must be a pool on ${contract}, not on ${other}`,
      );
    }
  }
  return contract;
}
