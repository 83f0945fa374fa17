import { InvalidInput } from '../validation/invalid-input.js';
import type { Operation } from './method-rows.js';
import type { Plan } from './plan-call.js';
import { isMulticall } from './candidate-call.js';

/**
 * What to tell a caller whose contract seems to have none of a plan's candidates. Core shows only about
 * 200 characters of it, so the remedy comes before the list of methods.
 *
 * @param assumed nothing but a guess says what kind of contract it is
 */
export function missingMethod(
  operation: Operation,
  { candidates, refusal }: Plan,
  assumed: boolean,
): InvalidInput {
  const tried = candidates
    .filter((candidate) => !isMulticall(candidate))
    .map(({ method }) => method.signature);
  if (tried.length === 0 && refusal) return refusal;

  const isBatch = candidates.some(isMulticall);
  const remedy = assumed
    ? `give the pool an interface or set config.method${isBatch ? ', or send the items one by one' : ''}`
    : `the contract has no batch ${operation} method and no multicall, so send the items one by one`;
  const message = `${remedy}: the assumed ${tried.join(' or ')} is missing, or reverts without a reason`;
  return new InvalidInput(refusal ? `${refusal.message}; otherwise ${message}` : message);
}
