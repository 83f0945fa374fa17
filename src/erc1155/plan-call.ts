import { InvalidInput, quote } from '../validation/invalid-input.js';
import type { AbiEntry } from './abi.js';
import { bindArguments, suitsPools, type Intent, type Param } from './bind-arguments.js';
import type { Operation } from './method-rows.js';
import type { ContractMethods, Method, MethodTable } from './method-table.js';

export interface Invocation {
  method: AbiEntry;
  params: Param[];
}

/**
 * The ways to do `intent`, best first. There are several only when the contract's methods are not
 * known well enough to choose.
 *
 * @param wanted the request's `config.method`
 * @throws InvalidInput when there is no way
 */
export function planCall(
  table: MethodTable,
  operation: Operation,
  intent: Intent,
  contract: ContractMethods,
  wanted?: string,
): [Invocation, ...Invocation[]] {
  const { present, likely } = table.candidates(operation, contract, wanted);
  if (wanted !== undefined && present.length + likely.length === 0) {
    const names = new Set(table.for(operation).map(({ abi }) => abi.name));
    throw new InvalidInput(
      `config.method must be a known ${operation} method (${[...names].join(', ')}), not ${quote(wanted)}`,
    );
  }

  let refusal: InvalidInput | undefined;
  let lesserRefusal: InvalidInput | undefined;
  const bind = (method: Method): Invocation[] => {
    if (!suitsPools(method, intent)) return [];
    try {
      return [{ method: method.abi, params: bindArguments(method, intent) }];
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      // For a batch, what a batch method objects to says more than "this is no batch method".
      if (intent.items.length > 1 && method.args.includes('amount')) lesserRefusal ??= error;
      else refusal ??= error;
      return [];
    }
  };

  for (const method of present) {
    const [invocation] = bind(method);
    if (invocation) return [invocation];
  }
  const guessing = intent.items.length > 1 || wanted !== undefined;
  const [first, ...others] = guessing ? likely.flatMap(bind) : [];
  if (first) return [first, ...others];

  const lookedFor = (wanted === undefined ? table.for(operation) : [...present, ...likely])
    .map(({ signature, pool }) => (pool ? `${signature} for ${pool} pools` : signature))
    .join(', ');
  throw (
    refusal ??
    lesserRefusal ??
    new InvalidInput(`the contract has no usable ${operation} method; looked for ${lookedFor}`)
  );
}
