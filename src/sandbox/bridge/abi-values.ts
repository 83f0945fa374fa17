import type { ParamType, Result } from 'ethers';
import type { JsonObject } from '../../validation/json.js';

/** Decoded values as evmconnect writes them: by name, integers in decimal, hex in lower case. */
export function byName(parameters: readonly ParamType[], values: Result): JsonObject {
  const nameOf = ({ name }: ParamType, at: number): string => name || `output${at || ''}`;
  return Object.fromEntries(parameters.map((one, at) => [nameOf(one, at), plain(one, values[at])]));
}

function plain(parameter: ParamType, value: unknown): unknown {
  if (parameter.isArray())
    return [...(value as unknown[])].map((item) => plain(parameter.arrayChildren, item));
  if (parameter.type === 'address') return String(value).toLowerCase();
  return typeof value === 'bigint' ? value.toString() : value;
}
