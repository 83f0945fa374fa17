import { bindArguments, type Intent } from './bind-arguments.js';
import { isMulticall, type CandidateCall } from './candidate-call.js';
import type { Invocation } from './invocation.js';
import { multicall } from './multicall.js';

/** A request as what it could be split into: its items, or the tokens that its one item makes. */
export interface Parts {
  count: number;
  noun: 'item' | 'token';
  slice(start: number, end: number): Intent;
  /** With the same method as the whole. */
  invocationOf(part: Intent): Invocation;
}

export function partsOf(candidate: CandidateCall, intent: Intent): Parts {
  const { method } = candidate;
  const bind = (part: Intent): Invocation => ({
    method: method.abi,
    params: bindArguments(method, part),
  });
  const invocationOf = (part: Intent): Invocation =>
    isMulticall(candidate)
      ? multicall(part.items.map((item) => bind({ ...part, items: [item] })))
      : bind(part);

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
