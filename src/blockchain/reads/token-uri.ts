import { READS } from '../../erc1155/contract-abi.js';
import { expandUri } from '../../erc1155/token-id.js';
import type { Address } from '../../erc1155/values.js';
import type { Call } from '../call.js';
import { isRevert } from '../evm-refusal.js';
import type { Queries } from './queries.js';

export interface UriReading {
  uri: string;
  /** Why there is none, where the contract may have meant to give one. */
  failure?: string;
  hasReverted?: true;
}

/** A token's URI as of now; "" only when the EVM definitely gives none. */
export async function readUri(
  queries: Queries,
  contract: Address,
  id: bigint,
  call: Call,
): Promise<UriReading> {
  const result = await queries.run(contract, { method: READS.uri, params: [id.toString()] }, call);
  if (result.kind === 'reverted') {
    return isRevert(result.reason)
      ? { uri: '', hasReverted: true }
      : { uri: '', failure: result.reason };
  }
  const template = result.kind === 'value' ? result.value : undefined;
  return { uri: typeof template === 'string' ? expandUri(template, id) : '' };
}
