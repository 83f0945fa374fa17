import { Interface } from 'ethers/abi';
import { unlessMalformed } from '../validation/json.js';
import { abiEntry, selectorOf, type AbiEntry } from './abi.js';

export type Param = string | boolean | string[];

/** A call of one method, as the blockchain connectors take it. */
export interface Invocation {
  method: AbiEntry;
  params: Param[];
}

/** In bytes. */
const [SELECTOR, WORD] = [4, 32];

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
  const method = methods.find((one) => input.startsWith(selectorOf(one)));
  if (!method) return undefined;
  const decode = (): unknown[] => [
    ...(coderOf(method).decodeFunctionData(method.name, input) as unknown[]),
  ];
  return unlessMalformed(() => ({ method, params: decode().map(toParam) }));
}

function toParam(value: unknown): Param {
  if (typeof value === 'boolean') return value;
  return Array.isArray(value) ? Array.from(value, String) : String(value);
}

/** The length of `encodeCall`'s bytes, without the work of making them. */
export function encodedLength({ method, params }: Invocation): number {
  const inWords = (bytes: number): number => Math.ceil(bytes / WORD) * WORD;
  const lengthOf = (value: Param, type: string): number => {
    if (Array.isArray(value))
      return value.reduce((sum, item) => sum + lengthOf(item, type.slice(0, -2)), 2 * WORD);
    if (type === 'string') return 2 * WORD + inWords(Buffer.byteLength(String(value)));
    return type === 'bytes' ? 2 * WORD + inWords(String(value).length / 2 - 1) : WORD;
  };
  const lengths = params.map((value, at) => lengthOf(value, method.inputs[at]?.type ?? ''));
  return lengths.reduce((sum, length) => sum + length, SELECTOR);
}

/** OpenZeppelin's form, which thirdweb and Zora share. Each call keeps the signer as its sender. */
export const MULTICALL = abiEntry('function multicall(bytes[] calls) returns (bytes[])');

/** One transaction that makes all of `calls`, or none of them. */
export function multicall(calls: Invocation[]): Invocation {
  return { method: MULTICALL, params: [calls.map(encodeCall)] };
}
