import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { isOutOfGas } from '../blockchain/evm-refusal.js';
import { Queries } from '../blockchain/reads/queries.js';
import type { Intent } from '../erc1155/bind-arguments.js';
import { describeCandidate, type CandidateCall } from '../erc1155/candidate-call.js';
import { partsOf, type Parts } from '../erc1155/request-parts.js';
import { hasNoReason } from '../erc1155/reverts.js';
import { address, type Address } from '../erc1155/values.js';
import { InvalidInput } from '../validation/invalid-input.js';

/** No contract is there, so it takes any token. */
const PLAIN_ACCOUNT: Address = '0x000000000000000000000000000000000000dead';
/** OpenZeppelin's `FailedCall()` and `FailedInnerCall()`: a call within reverted without a reason. */
const FAILED_CALL = /d6bda275|1425ea42/;
/** evmconnect asks for half as much again as its estimate. */
const HEADROOM = 1.5;

type Works = (intent: Intent) => Promise<boolean>;

/** Whether a failure leaves its cause to be guessed. */
export function isVague(reason: string): boolean {
  return hasNoReason(reason) || FAILED_CALL.test(reason) || isOutOfGas(reason);
}

export interface Failure {
  candidate: CandidateCall;
  intent: Intent;
  contract: Address;
  reason?: string;
  /** What a transaction may have, where that is known. A node's limit for calls can be higher. */
  gasLimit?: bigint;
}

/** Finds out why a call fails that gives no reason, by dry runs of parts and variants of it. */
@Injectable()
export class Diagnosis {
  constructor(private readonly queries: Queries) {}

  /** Undefined if no variant works either, as for a method that is missing. */
  async explain(failure: Failure, call: Call): Promise<InvalidInput | undefined> {
    const { candidate, intent, contract, reason = '' } = failure;
    const from = address.parse(intent.signer);
    if (!from) return undefined;
    const parts = partsOf(candidate, intent);
    const gas = failure.gasLimit?.toString() ?? /allowance\W+(\d+)/.exec(reason)?.[1];
    const works: Works = async (variant) => {
      const invocation = { ...parts.invocationOf(variant), gas };
      return (await this.queries.run(contract, invocation, call, from)).kind !== 'reverted';
    };
    if (await works(intent)) return undefined;

    const fitting = await longestWorking(parts, works);
    const next = parts.slice(fitting, fitting + 1);
    if (fitting > 0 && (await works(next))) return tooLarge(parts, fitting, isOutOfGas(reason));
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

/** How many of the first parts work together, given that all of them do not. */
async function longestWorking(parts: Parts, works: Works): Promise<number> {
  if (parts.count === 1 || !(await works(parts.slice(0, 1)))) return 0;
  let [working, failing] = [1, parts.count];
  while (failing - working > 1) {
    const middle = (working + failing) >> 1;
    if (await works(parts.slice(0, middle))) working = middle;
    else failing = middle;
  }
  return working;
}

function tooLarge({ count, noun }: Parts, fitting: number, isCertain: boolean): InvalidInput {
  const fit = Math.max(1, Math.floor(fitting / HEADROOM));
  const doubt = isCertain
    ? ''
    : `, unless ${noun} ${fitting + 1} fails because of the earlier ones`;
  return new InvalidInput(
    `send it in parts: about ${fit} of these ${count} ${noun}s fit in one transaction. All need more gas than a block has${doubt}`,
  );
}
