import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { TooLarge, type Rejected } from '../blockchain/errors.js';
import { isOutOfGas } from '../blockchain/evm-refusal.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import type { Intent } from '../erc1155/bind-arguments.js';
import { describeCandidate, type CandidateCall } from '../erc1155/candidate-call.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { asSplittable, type SplittableRequest } from '../erc1155/splittable-request.js';
import { address, type Address } from '../erc1155/values.js';
import { lastHolding } from '../plumbing/bisect.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { GasLimits } from './gas-limits.js';
import type { Write } from './write.dto.js';

/** No contract is there, so it takes any token. */
const PLAIN_ACCOUNT: Address = '0x000000000000000000000000000000000000dead';
/** OpenZeppelin's `FailedCall()` and `FailedInnerCall()`: a call within reverted without a reason. */
const FAILED_CALL = /d6bda275|1425ea42/;
/** evmconnect asks for half as much again as its estimate. */
const HEADROOM = 1.5;
const TOO_MANY_BYTES = 'All have more bytes than a node takes (MAX_TRANSACTION_KIB)';

type Works = (intent: Intent) => Promise<boolean>;

/** Whether a refusal leaves its cause, or its cure, to be guessed. */
export function isVague(refusal: Rejected): boolean {
  const { message: reason } = refusal;
  if (refusal instanceof TooLarge) return true;
  return hasNoReason(reason) || FAILED_CALL.test(reason) || isOutOfGas(reason);
}

/** Finds out why a call fails that gives no reason, by dry runs of slices and variants of it. */
@Injectable()
export class Diagnosis {
  constructor(
    private readonly queries: Queries,
    private readonly transactions: Transactions,
    private readonly gasLimits: GasLimits,
  ) {}

  /** Undefined if no variant works either, as for a method that is missing. */
  async explain(
    { intent, contract }: Write,
    candidate: CandidateCall,
    call: Call,
    reason = '',
  ): Promise<InvalidInput | undefined> {
    const from = address.parse(intent.signer);
    if (!from) return undefined;
    const request = asSplittable(candidate, intent);
    // A node's limit for calls can be higher than what a transaction may have.
    const gasLimit = reason ? await this.gasLimits.ofBlock(call) : undefined;
    const gas = gasLimit?.toString() ?? /allowance\W+(\d+)/.exec(reason)?.[1];
    const works: Works = async (variant) => {
      const invocation = { ...request.invocationOf(variant), from, gas };
      if (this.transactions.tooLarge(invocation)) return false;
      return (await this.queries.run(contract, invocation, call)).kind !== 'reverted';
    };
    if (await works(intent)) return undefined;

    const fitting = await longestWorking(request, works);
    const next = request.slice(fitting, fitting + 1);
    if (fitting > 0 && (await works(next))) {
      const isTooLarge = this.transactions.tooLarge(request.invocationOf(intent));
      const why = isTooLarge ? TOO_MANY_BYTES : tooMuchGas(request, fitting, reason);
      const fit = `${Math.max(1, Math.floor(fitting / HEADROOM))} of these ${request.count} ${request.noun}s`;
      return new InvalidInput(`send it in parts: about ${fit} fit in one transaction. ${why}`);
    }
    const [item] = next.items;
    if (item?.to && (await works({ ...next, items: [{ ...item, to: PLAIN_ACCOUNT }] }))) {
      return new InvalidInput(
        `${item.path}to cannot receive it: ${item.to} is refused where a plain account is not. A contract must accept tokens with onERC1155Received`,
      );
    }
    if (fitting === 0) return undefined;
    return new InvalidInput(
      `${item?.path.slice(0, -1) ?? ''} reverts without a reason in ${describeCandidate(candidate)}; the items before it do not`,
    );
  }
}

/** How many of the first items or tokens work together, given that all of them do not. */
async function longestWorking(request: SplittableRequest, works: Works): Promise<number> {
  if (request.count === 1 || !(await works(request.slice(0, 1)))) return 0;
  return lastHolding(1, request.count, (count) => works(request.slice(0, count)));
}

function tooMuchGas({ noun }: SplittableRequest, fitting: number, reason: string): string {
  const caveat = `, unless ${noun} ${fitting + 1} fails because of the earlier ones`;
  return `All need more gas than a block has${isOutOfGas(reason) ? '' : caveat}`;
}
