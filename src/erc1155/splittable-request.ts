import { bindArguments, type Intent } from './bind-arguments.js';
import { isMulticall, type CandidateCall } from './candidate-call.js';
import type { Invocation } from './invocation.js';
import { multicall } from './multicall.js';

/** A request as what it could be split into: its items, or the tokens that its one item makes. */
export interface SplittableRequest {
  count: number;
  noun: 'item' | 'token';
  slice(start: number, end: number): Intent;
  /** With the same method as the whole. */
  invocationOf(subset: Intent): Invocation;
}

export function asSplittable(candidate: CandidateCall, intent: Intent): SplittableRequest {
  const { method } = candidate;
  const bind = (subset: Intent): Invocation => ({
    method: method.abi,
    params: bindArguments(method, subset),
  });
  const invocationOf = (subset: Intent): Invocation =>
    isMulticall(candidate)
      ? multicall(subset.items.map((item) => bind({ ...subset, items: [item] })))
      : bind(subset);

  const [only, ...others] = intent.items;
  if (only && others.length === 0 && method.args.includes('recipientPerToken')) {
    const slice = (start: number, end: number): Intent => ({
      ...intent,
      items: [{ ...only, amount: BigInt(end - start) }],
    });
    return { count: Number(only.amount), noun: 'token', slice, invocationOf };
  }
  const slice = (start: number, end: number): Intent => ({
    ...intent,
    items: intent.items.slice(start, end),
  });
  return { count: others.length + 1, noun: 'item', slice, invocationOf };
}
