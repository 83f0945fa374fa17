import { multicall, type Invocation } from './invocation.js';
import type { Method } from './method-table.js';

/** One method that would do all of a request. */
export interface CandidateCall {
  method: Method;
  /** Several, one for each item, go in a `multicall`. */
  calls: [Invocation, ...Invocation[]];
  /** The contract has the method: an interface, an ERC-165 claim or the standard says so. */
  certain: boolean;
}

export function isMulticall({ calls }: CandidateCall): boolean {
  return calls.length > 1;
}

export function invocationOf(candidate: CandidateCall): Invocation {
  return isMulticall(candidate) ? multicall(candidate.calls) : candidate.calls[0];
}

/** Whether listeners find the request's `data` among the arguments of the transaction. */
export function carriesData(candidate: CandidateCall): boolean {
  return !isMulticall(candidate) && candidate.method.args.includes('data');
}

export function describeCandidate(candidate: CandidateCall): string {
  return (isMulticall(candidate) ? 'multicall of ' : '') + candidate.method.signature;
}
