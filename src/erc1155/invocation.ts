import { FunctionFragment, Interface } from 'ethers/abi';
import type { AbiEntry } from './abi.js';

export type Param = string | boolean | string[];

/** A call of one method, as the blockchain connectors take it. */
export interface Invocation {
  method: AbiEntry;
  params: Param[];
  /** For a dry run; the node's own limit when absent. */
  gas?: string;
}

/** Making one takes a hash, and a `multicall` has a thousand calls. */
const coders = new WeakMap<AbiEntry, Interface>();

function coderOf(method: AbiEntry): Interface {
  const coder = coders.get(method) ?? new Interface([method]);
  coders.set(method, coder);
  return coder;
}

export function encodeCall({ method, params }: Invocation): string {
  return coderOf(method).encodeFunctionData(method.name, params);
}

/** The call that a transaction's input makes; undefined unless it is one of `methods`. */
export function decodeCall(input: string, methods: AbiEntry[]): Invocation | undefined {
  const method = methods.find((one) => input.startsWith(FunctionFragment.from(one).selector));
  if (!method) return undefined;
  try {
    const values: unknown[] = coderOf(method).decodeFunctionData(method.name, input);
    return { method, params: [...values].map(toParam) };
  } catch {
    return undefined;
  }
}

function toParam(value: unknown): Param {
  if (typeof value === 'boolean') return value;
  return Array.isArray(value) ? Array.from(value, String) : String(value);
}
