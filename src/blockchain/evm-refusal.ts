import { errorText, type Answer } from './transport/answer.js';

const OUT_OF_GAS = /out ?of ?gas|gas required exceeds|exceeds (the )?block gas limit/i;

/** The connectors' codes for a revert and for a result that does not decode, then nodes' words. */
const EVM_FAILURE = new RegExp(
  [
    'FF23021|FF23023|FFEC100149|revert|VM Exception|VM execution error|EVM ?error',
    OUT_OF_GAS.source,
    'gas uint64 overflow|always failing transaction',
    'invalid (opcode|jump)|stack (underflow|limit)|return data out of bounds',
    'could not be completed due to an exception',
  ].join('|'),
  'i',
);

/** evmconnect did not reach the node. The text goes on with the node's URL, which may be anything. */
const NODE_UNREACHABLE = /^FF22012/;

/**
 * Why the EVM refused a query or a transaction's estimate, if that is what happened. Both
 * connectors answer 500 for that and for a node that is down; only the text tells them apart.
 */
export function evmRefusal(answer: Answer): string | undefined {
  if (answer.status !== 500) return undefined;
  const text = errorText(answer);
  return isEvmFailure(text) && !NODE_UNREACHABLE.test(text) ? text : undefined;
}

export function isEvmFailure(text: string): boolean {
  return EVM_FAILURE.test(text);
}

export function isOutOfGas(reason: string): boolean {
  return OUT_OF_GAS.test(reason);
}

/** Whether a refusal was the contract's own choice, and not a limit or a fault of the EVM. */
export function isRevert(reason: string): boolean {
  return /FFEC100149|revert/i.test(reason);
}
