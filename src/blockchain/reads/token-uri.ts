import { READS } from '../../erc1155/contract-abi.js';
import { expandUri } from '../../erc1155/token-id.js';
import type { Address } from '../../erc1155/values.js';
import type { Call } from '../call.js';
import type { Queries } from './queries.js';

/** A token's URI as of now; "" only when the contract definitely gives none. */
export async function tokenUri(
  queries: Queries,
  contract: Address,
  id: bigint,
  call: Call,
): Promise<string> {
  const result = await queries.run(contract, { method: READS.uri, params: [id.toString()] }, call);
  const template = result.kind === 'value' ? result.value : undefined;
  return typeof template === 'string' ? expandUri(template, id) : '';
}
