import { bindArguments, type Intent } from './bind-arguments.js';
import { isMulticall, type CandidateCall } from './candidate-call.js';
import { multicall, type Invocation } from './invocation.js';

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
  const bind = (subset: Intent): Invocation => bindArguments(method, subset);
  const invocationOf = (subset: Intent): Invocation =>
    isMulticall(candidate)
      ? multicall(subset.items.map((item) => bind({ ...subset, items: [item] })))
      : bind(subset);

  const [only, ...others] = intent.items;
  const isOfTokens = only && others.length === 0 && method.args.includes('recipientPerToken');
  const slice = (start: number, end: number): Intent => ({
    ...intent,
    items: isOfTokens ? [{ ...only, amount: BigInt(end - start) }] : intent.items.slice(start, end),
  });
  const count = isOfTokens ? Number(only.amount) : intent.items.length;
  return { count, noun: isOfTokens ? 'token' : 'item', slice, invocationOf };
}
