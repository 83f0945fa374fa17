import type { Method } from './method-table.js';
import { multicall } from './multicall.js';
import type { Invocation } from './plan-call.js';

/** One method that would do all of a request. */
export interface Way {
  method: Method;
  /** Several, one for each item, go in a `multicall`. */
  calls: [Invocation, ...Invocation[]];
  /** The contract has the method: an interface, an ERC-165 claim or the standard says so. */
  certain: boolean;
}

export function isMulticall({ calls }: Way): boolean {
  return calls.length > 1;
}

export function invocationOf(way: Way): Invocation {
  return isMulticall(way) ? multicall(way.calls) : way.calls[0];
}

/** Whether listeners find the request's `data` among the arguments of the transaction. */
export function carriesData(way: Way): boolean {
  return !isMulticall(way) && way.method.args.includes('data');
}

export function describeWay(way: Way): string {
  return isMulticall(way) ? `multicall of ${way.method.signature}` : way.method.signature;
}
