import { ErrorFragment } from 'ethers/abi';
import { HasFormat, propertyNames } from '../validation/dto.js';
import { Faults } from '../validation/faults.js';
import { anyList, oneOf, parseOrThrow, type Format } from '../validation/formats.js';
import { InvalidInput, quote } from '../validation/invalid-input.js';
import {
  isList,
  isObject,
  textAt,
  unlessMalformed,
  valueAt,
  type JsonObject,
} from '../validation/json.js';
import { validate } from '../validation/validate.js';
import { abiEntry, signatureOf } from './abi.js';
import { poolType } from './locator.js';
import {
  ARGUMENT_TYPES,
  BUILT_IN_ROWS,
  OPERATIONS,
  type Argument,
  type ArgumentName,
  type MethodRow,
  type Operation,
} from './method-rows.js';
import type { PoolType } from './sample-layout.js';
import { address, uint256 } from './values.js';

const TO_RECIPIENTS: ArgumentName[][] = [
  ['to', 'id', 'amount'],
  ['to', 'ids', 'amounts'],
  ['recipients', 'id', 'amounts'],
  ['recipients', 'ids', 'amounts'],
];

/** For each operation, the sets of values that say all of it. A row must have exactly one. */
const COMPLETE: Record<Operation, ArgumentName[][]> = {
  approval: [['operator', 'approved']],
  burn: [
    ['id', 'amount'],
    ['ids', 'amounts'],
  ],
  transfer: TO_RECIPIENTS,
  mint: [...TO_RECIPIENTS, ['startId', 'recipientPerToken']],
};

const OPTIONAL: Record<Operation, ArgumentName[]> = {
  approval: ['data'],
  burn: ['from', 'data'],
  transfer: ['from', 'data'],
  mint: ['uri', 'data'],
};

const signature: Format<string> = {
  rule: 'a signature without tuples, such as "issue(address,uint256,uint256)"',
  parse: (raw) => {
    const canonical = unlessMalformed(() => signatureOf(abiEntry(`function ${String(raw)}`)));
    return canonical?.includes('tuple') ? undefined : canonical;
  },
};

class RowFields {
  @HasFormat(oneOf(...OPERATIONS)) operation!: Operation;
  @HasFormat(signature) signature!: string;
  @HasFormat(anyList) args!: unknown[];
  @HasFormat(poolType, { optional: true }) pool?: PoolType;
  @HasFormat(signature, { optional: true }) batchOf?: string;
}

export interface AddedRows {
  methods: MethodRow[];
  /** The signatures of a contract's own errors. */
  errors: string[];
}

/** Checks the rows that an operator adds. @throws InvalidInput with faults that name their row. */
export function parseMethodRows(json: unknown): AddedRows {
  if (!isList(json)) throw new InvalidInput(`it must hold a list of rows, not ${quote(json)}`);
  const rows: MethodRow[] = [];
  const errors: string[] = [];
  const faults = new Faults();
  for (const [position, raw] of json.entries()) {
    const name = textAt(raw, 'signature') ?? textAt(raw, 'error') ?? 'no signature';
    faults.during(`row ${position + 1} (${name}): `, () => {
      if (isObject(raw) && 'error' in raw) errors.push(parseErrorRow(raw));
      else rows.push(parseRow(raw, [...BUILT_IN_ROWS, ...rows]));
    });
  }
  faults.requireNone();
  return { methods: rows, errors };
}

function parseErrorRow({ error, ...rest }: JsonObject): string {
  const [stray] = Object.keys(rest);
  if (stray !== undefined) throw new InvalidInput(`a row with error cannot have ${quote(stray)}`);
  // As it stands in Solidity, too.
  const declaration = String(error).replace(/^\s*error\s+|;\s*$/g, '');
  const canonical = unlessMalformed(() => ErrorFragment.from(declaration).format());
  if (canonical) return canonical;
  throw new InvalidInput(
    `error must be a signature such as "Locked(uint256)", not ${quote(error)}`,
  );
}

function parseRow(raw: unknown, earlier: MethodRow[]): MethodRow {
  if (!isObject(raw)) throw new InvalidInput(`it must be an object, not ${quote(raw)}`);
  const keys = propertyNames(RowFields);
  const stray = Object.keys(raw).find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw new InvalidInput(`${quote(stray)} is not one of ${keys.join(', ')}`);

  const { operation, signature, pool, batchOf, ...fields } = validate(RowFields, raw);
  const types = abiEntry(`function ${signature}`).inputs.map(({ type }) => type);
  if (fields.args.length !== types.length)
    throw new InvalidInput(`args has ${fields.args.length} values for ${types.length} parameters`);
  const args = types.map((type, at) => parseArgument(fields.args[at], type, `args[${at}]`));
  checkComplete(operation, args);

  if (args.includes('recipientPerToken') && pool !== 'nonfungible')
    throw new InvalidInput('pool must be "nonfungible" for a method that numbers its own tokens');
  if (earlier.some((row) => row.signature === signature))
    throw new InvalidInput('the table has this signature already');
  if (batchOf && !earlier.some((row) => row.signature === batchOf && row.operation === operation))
    throw new InvalidInput(`batchOf must be the signature of an earlier ${operation} row`);
  return { operation, signature, args, pool, batchOf };
}

function parseArgument(raw: unknown, type: string, field: string): Argument {
  if (isObject(raw)) {
    const constant = parseConstant(valueAt(raw, 'constant'), type);
    if (constant !== undefined) return { constant };
    throw new InvalidInput(`${field} must have a "constant" that fits ${type}`);
  }
  const names = Object.keys(ARGUMENT_TYPES) as ArgumentName[];
  const name = parseOrThrow({ ...oneOf(...names), rule: `one of ${names.join(', ')}` }, raw, field);
  // A narrower integer will not do: ethconnect would wrap a value that is too large for it.
  if (ARGUMENT_TYPES[name] === type) return name;
  throw new InvalidInput(`${field} is ${name}, a ${ARGUMENT_TYPES[name]}, but the type is ${type}`);
}

function parseConstant(raw: unknown, type: string): string | boolean | undefined {
  const [, kind, size] = /^([a-z]+)(\d*)$/.exec(type) ?? [];
  if (kind === 'bool') return typeof raw === 'boolean' ? raw : undefined;
  if (kind === 'address') return address.parse(raw);
  if (kind === 'uint') {
    const value = uint256.parse(raw);
    return value !== undefined && value >> BigInt(Number(size)) === 0n ? String(value) : undefined;
  }
  if (typeof raw !== 'string') return undefined;
  const bytes = new RegExp(`^0x([\\da-f]{2})${size ? `{${size}}` : '*'}$`, 'i');
  return kind === 'string' || (kind === 'bytes' && bytes.test(raw)) ? raw : undefined;
}

function checkComplete(operation: Operation, args: Argument[]): void {
  const names = args.filter((argument) => typeof argument === 'string');
  if (new Set(names).size < names.length) throw new InvalidInput('args names a value twice');
  const essential = names.filter((name) => !OPTIONAL[operation].includes(name));
  const isComplete = (set: ArgumentName[]): boolean =>
    set.length === essential.length && set.every((name) => essential.includes(name));
  if (COMPLETE[operation].some(isComplete)) return;
  const sets = COMPLETE[operation].map((set) => set.join(' + ')).join(', or ');
  throw new InvalidInput(
    `args of a ${operation} must be ${sets}, and may add ${OPTIONAL[operation].join(', ')}`,
  );
}
