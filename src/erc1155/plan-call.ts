import { InvalidInput, quote } from '../validation/invalid-input.js';
import { bindArguments, suitsPools, type Intent } from './bind-arguments.js';
import { isMulticall, type CandidateCall } from './candidate-call.js';
import type { Invocation } from './invocation.js';
import { STANDARD_METHODS, type Operation } from './method-rows.js';
import type { ContractMethods, Method, MethodTable } from './method-table.js';

export interface Plan {
  /** Best first. Only the last can be certain. */
  candidates: [CandidateCall, ...CandidateCall[]];
  /** Why a method that the contract may have instead cannot do the request. */
  refusal?: InvalidInput;
}

/** A `multicall` repeats `data` and `uri` for each item. Nodes refuse far less than this. */
const MAX_REPEATED_CHARACTERS = 1_000_000;

/**
 * The calls that may do `intent`. There are several only when the contract's methods are not known well
 * enough to choose.
 *
 * @param wanted the request's `config.method`
 * @throws InvalidInput when there is none
 */
export function planCall(
  table: MethodTable,
  operation: Operation,
  intent: Intent,
  contract: ContractMethods,
  wanted?: string,
): Plan {
  const { present, likely } = table.candidates(operation, contract, wanted);
  if (wanted !== undefined && present.length + likely.length === 0) {
    const names = new Set(table.for(operation).map(({ abi }) => abi.name));
    throw new InvalidInput(
      `config.method must be a known ${operation} method (${[...names].join(', ')}), not ${quote(wanted)}`,
    );
  }
  const isBatch = intent.items.length > 1;
  const methods = new Set(isBatch || wanted !== undefined ? [...present, ...likely] : present);

  const candidates: CandidateCall[] = [];
  let refusal: InvalidInput | undefined;
  let lesserRefusal: InvalidInput | undefined;
  for (const method of methods) {
    if (!suitsPools(method, intent)) continue;
    const call = bind(method, intent);
    if (call instanceof InvalidInput) {
      // For a batch, what a batch method objects to says more than "this is no batch method".
      if (isBatch && takesOneItem(method)) lesserRefusal ??= call;
      else refusal ??= call;
      continue;
    }
    const certain =
      STANDARD_METHODS.includes(method.signature) ||
      (!contract.assumed && present.includes(method));
    candidates.push({ method, calls: [call], certain });
    if (certain) break;
  }
  if (isBatch && !candidates.at(-1)?.certain)
    candidates.push(...[...methods].flatMap((method) => itemByItem(method, intent) ?? []));

  const [first, ...others] = candidates;
  if (first) {
    if (isMulticall(first)) refusal ??= lesserRefusal;
    return { candidates: [first, ...others], refusal };
  }
  const lookedFor = (wanted === undefined ? table.for(operation) : [...methods]).map(
    ({ signature, pool }) => (pool ? `${signature} for ${pool} pools` : signature),
  );
  const none = `the contract has no usable ${operation} method; looked for ${lookedFor.join(', ')}`;
  throw refusal ?? lesserRefusal ?? new InvalidInput(none);
}

function takesOneItem({ args }: Method): boolean {
  return args.includes('amount');
}

function bind(method: Method, intent: Intent): Invocation | InvalidInput {
  try {
    return bindArguments(method, intent);
  } catch (error) {
    if (error instanceof InvalidInput) return error;
    throw error;
  }
}

function itemByItem(method: Method, intent: Intent): CandidateCall | undefined {
  const { items, data, uri = '' } = intent;
  if (!takesOneItem(method) || !suitsPools(method, intent)) return undefined;
  if (items.length * (data.length + uri.length) > MAX_REPEATED_CHARACTERS) return undefined;
  const calls = items.map((item) => bind(method, { ...intent, items: [item] }));
  if (calls.some((call) => call instanceof InvalidInput)) return undefined;
  return { method, calls: calls as CandidateCall['calls'], certain: false };
}

/**
 * What to tell a caller whose contract seems to have none of a plan's candidates. Core shows only about
 * 200 characters of it, so the remedy comes before the list of methods.
 *
 * @param assumed nothing but a guess says what kind of contract it is
 */
export function missingMethod(operation: Operation, plan: Plan, assumed: boolean): InvalidInput {
  const { candidates, refusal } = plan;
  const tried = candidates.flatMap((one) => (isMulticall(one) ? [] : one.method.signature));
  if (tried.length === 0 && refusal) return refusal;

  const isBatch = candidates.some(isMulticall);
  const remedy = assumed
    ? `give the pool an interface or set config.method${isBatch ? ', or send the items one by one' : ''}`
    : `the contract has no batch ${operation} method and no multicall, so send the items one by one`;
  const message = `${remedy}: the assumed ${tried.join(' or ')} is missing, or reverts without a reason`;
  return new InvalidInput(refusal ? `${refusal.message}; otherwise ${message}` : message);
}
