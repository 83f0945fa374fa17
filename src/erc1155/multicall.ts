import { abiEntry } from './abi.js';
import { encodeCall, type Invocation } from './invocation.js';

/** OpenZeppelin's form, which thirdweb and Zora share. Each call keeps the signer as its sender. */
export const MULTICALL = abiEntry('function multicall(bytes[] calls) returns (bytes[])');

/** One transaction that makes all of `calls`, or none of them. */
export function multicall(calls: Invocation[]): Invocation {
  return { method: MULTICALL, params: [calls.map(encodeCall)] };
}
