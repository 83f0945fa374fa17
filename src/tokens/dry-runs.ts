import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Queries, type QueryResult } from '../blockchain/reads/queries.js';
import { abiEntry, selectorOf } from '../erc1155/abi.js';
import {
  describeCandidate,
  invocationOf,
  isMulticall,
  type CandidateCall,
} from '../erc1155/candidate-call.js';
import { multicall, type Invocation } from '../erc1155/invocation.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { address, ZERO_ADDRESS, type Address } from '../erc1155/values.js';
import type { Write } from './write.dto.js';

/** `refuses`: the method is there, and reverts just now. `missing`: it is not, for all one can see. */
type Verdict = 'works' | 'refuses' | 'missing';

const NO_SUCH_METHOD: Invocation = { method: abiEntry('function noContractHasThis()'), params: [] };

/** A proxy can be upgraded, so a choice is made anew after this long. */
const CHOICE_TTL_MS = 600_000;

/** Finds out which of several methods a contract has, by calling them without a transaction. */
@Injectable()
export class DryRuns {
  private readonly choices = new LRUCache<string, number>({ max: 1000, ttl: CHOICE_TTL_MS });

  constructor(private readonly queries: Queries) {}

  /**
   * The first candidate that works, or else the first that exists: it may work once earlier transactions
   * are mined, and its reason is the one to show. Undefined if the contract seems to have none.
   */
  async choose(
    candidates: CandidateCall[],
    write: Write,
    call: Call,
  ): Promise<CandidateCall | undefined> {
    const key = [write.contract, ...candidates.map(describeCandidate)].join(' ');
    const chosen = this.choices.get(key);
    if (chosen !== undefined) return candidates[chosen];

    let refusing: CandidateCall | undefined;
    for (const [position, candidate] of candidates.entries()) {
      if (candidate.certain && refusing) break;
      const verdict = candidate.certain ? 'works' : await this.attempt(candidate, write, call);
      if (verdict === 'refuses') refusing ??= candidate;
      if (verdict !== 'works') continue;
      if (!refusing) this.choices.set(key, position);
      return candidate;
    }
    return refusing;
  }

  forget(contract: Address): void {
    for (const key of [...this.choices.keys()])
      if (key.startsWith(contract)) this.choices.delete(key);
  }

  private async attempt(candidate: CandidateCall, write: Write, call: Call): Promise<Verdict> {
    const run = (
      tried: Invocation,
      from = address.parse(write.intent.signer),
    ): Promise<QueryResult> => this.queries.run(write.contract, { ...tried, from }, call);
    const invocation = invocationOf(candidate);
    const result = await run(invocation);
    if (result.kind === 'value') return 'works';
    if (result.kind === 'empty') {
      // A real multicall gives a list of results.
      if (isMulticall(candidate)) return 'missing';
      // A fallback function may accept anything, and do nothing. A real method refuses the zero address.
      for (const control of [NO_SUCH_METHOD, forZeroAddress(invocation)])
        if ((await run(control, ZERO_ADDRESS)).kind === 'reverted') return 'works';
      return 'missing';
    }
    if (hasNoReason(result.reason)) return 'missing';

    // A fallback function, or a multicall of a missing method, may have a reason of its own.
    const reason = withoutSelector(result.reason, invocation);
    const inMulticall = isMulticall(candidate) ? [multicall([NO_SUCH_METHOD])] : [];
    for (const control of [NO_SUCH_METHOD, ...inMulticall]) {
      const usual = await run(control);
      if ('reason' in usual && withoutSelector(usual.reason, control) === reason) return 'missing';
    }
    return 'refuses';
  }
}

function forZeroAddress({ method, params }: Invocation): Invocation {
  const zeroed = params.map((param, position) => {
    if (!method.inputs[position]?.type.startsWith('address')) return param;
    return Array.isArray(param) ? param.map(() => ZERO_ADDRESS) : ZERO_ADDRESS;
  });
  return { method, params: zeroed };
}

/** Routers and diamonds quote the selector that they do not know. */
function withoutSelector(reason: string, { method }: Invocation): string {
  return reason.replaceAll(selectorOf(method).slice(2), '');
}
