import { signatureOf } from '../../erc1155/abi.js';
import { READS, SAMPLE_INTERFACE_ID } from '../../erc1155/contract-abi.js';
import { multicall, type Invocation } from '../../erc1155/invocation.js';
import { ASSUMED_METHODS } from '../../erc1155/method-rows.js';
import type { ContractMethods } from '../../erc1155/method-table.js';
import { isWholeSamplePool } from '../../erc1155/sample-layout.js';
import { isList, valueAt } from '../../validation/json.js';
import type { CoreApi, CorePool } from '../clients/core-api.js';
import { RequestFailed } from '../clients/json-client.js';
import type { Means } from './payment.js';

export interface Abilities extends ContractMethods {
  isSample: boolean;
  hasMulticall: boolean;
}

/** What the connector will take a pool's contract to have, as far as core can find that out. */
export async function abilitiesOf(core: CoreApi, of: CorePool, means: Means): Promise<Abilities> {
  const claim = { method: READS.supportsInterface, params: [SAMPLE_INTERFACE_ID] };
  const isSample = (await query(core, of, claim)) === true;
  const known = { isSample, hasMulticall: isList(await query(core, of, multicall([]))) };

  const entries = valueAt(of.methods, means, 'methods');
  if (isList(entries))
    return { ...known, signatures: entries.flatMap((entry) => signatureOf(entry) ?? []) };
  const { sample, oldestSample, standard } = ASSUMED_METHODS;
  if (isSample) return { ...known, signatures: sample };
  const byLayout = isWholeSamplePool(of.pool) ? oldestSample : [];
  return { ...known, signatures: [...byLayout, ...standard], assumed: true };
}

/**
 * Undefined if it reverts, or if the namespace has no blockchain plugin to ask. That can only cost
 * more transactions.
 */
async function query(
  core: CoreApi,
  { address }: CorePool,
  { method: { name, inputs, outputs = [] }, params }: Invocation,
): Promise<unknown> {
  const inFfi = ({ name, type }: { name: string; type: string }): object => {
    const json = type.endsWith('[]')
      ? { type: 'array', items: { type: 'string' } }
      : { type: type === 'bool' ? 'boolean' : 'string' };
    return { name, schema: { ...json, details: { type } } };
  };
  const method = { name, params: inputs.map(inFfi), returns: outputs.map(inFfi) };
  const input = Object.fromEntries(inputs.map(({ name }, at) => [name, params[at]]));
  try {
    const body = { location: { address }, method, input };
    return valueAt(await core.client.send('POST', `${core.path}/contracts/query`, body), 'output');
  } catch (error) {
    if (error instanceof RequestFailed && error.status) return undefined;
    throw error;
  }
}
