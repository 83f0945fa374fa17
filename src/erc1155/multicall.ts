import { Interface } from 'ethers/abi';
import { abiEntry } from './abi.js';
import type { Invocation } from './plan-call.js';

/** OpenZeppelin's form, which thirdweb and Zora share. Each call keeps the signer as its sender. */
const MULTICALL = abiEntry('function multicall(bytes[] calls) returns (bytes[])');

/** One transaction that makes all of `calls`, which are of one method, or none of them. */
export function multicall(calls: [Invocation, ...Invocation[]]): Invocation {
  const [{ method }] = calls;
  const coder = new Interface([method]);
  const encoded = calls.map(({ params }) => coder.encodeFunctionData(method.name, params));
  return { method: MULTICALL, params: [encoded] };
}
