import { EventFragment, Fragment, FunctionFragment, type ParamType } from 'ethers/abi';
import { isList, textAt, valueAt } from '../validation/json.js';

export interface AbiParameter {
  name: string;
  type: string;
  indexed?: boolean;
}

/** One entry of a JSON ABI, as both blockchain connectors read it. */
export interface AbiEntry {
  type: string;
  name: string;
  inputs: AbiParameter[];
  outputs?: AbiParameter[];
  stateMutability?: string;
}

/** The JSON form of a Solidity declaration such as `function uri(uint256 id) view returns (string)`. */
export function abiEntry(declaration: string): AbiEntry {
  const fragment = Fragment.from(declaration);
  const name = 'name' in fragment ? String(fragment.name) : '';
  const plain = ({ name, type }: ParamType): AbiParameter => ({ name, type });
  const entry = { type: fragment.type, name, inputs: fragment.inputs.map(plain) };
  if (FunctionFragment.isFragment(fragment)) {
    const { outputs, stateMutability } = fragment;
    return { ...entry, outputs: outputs.map(plain), stateMutability };
  }
  if (EventFragment.isFragment(fragment)) {
    const inputs = fragment.inputs.map((input) => ({ ...plain(input), indexed: !!input.indexed }));
    return { ...entry, inputs };
  }
  return entry;
}

/** `name(type,type)` of an ABI entry, which may be anyone's; undefined if it has none. */
export function signatureOf(entry: unknown): string | undefined {
  const name = textAt(entry, 'name');
  const inputs = valueAt(entry, 'inputs');
  if (name === undefined || !isList(inputs)) return undefined;
  return `${name}(${inputs.map((input) => textAt(input, 'type')).join(',')})`;
}

export function selectorOf(method: AbiEntry): string {
  return FunctionFragment.from(method).selector;
}
