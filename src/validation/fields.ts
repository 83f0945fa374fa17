import { anyObject, type Format } from './formats.js';
import { InvalidInput, quote } from './invalid-input.js';
import { isList, isObject, type JsonObject } from './json.js';

/** A class whose fields are declared with `Field` and `Nested`. */
export type Shape<T extends object = object> = new () => T;

export interface FieldOptions {
  /** null then means absent, and the class's initial value applies. */
  optional?: boolean;
  /** "" is read as absent too, as Go clients write an unset string. */
  emptyIsAbsent?: boolean;
  /** Keeps a bad value out of the error message. */
  secret?: boolean;
}

export interface NestedOptions extends FieldOptions {
  /** Makes it a list. */
  maxItems?: number;
  /** Makes each undeclared key a doubt, or a fault if this gives a reason against it. */
  objectionTo?: (key: string, owner: JsonObject) => string | undefined;
}

interface Findings {
  faults: string[];
  doubts: string[];
}

interface Declared extends NestedOptions {
  name: string;
  format: Format<unknown>;
  nested?: Shape;
}

const FAULTS_LISTED = 30;
const doubtsByResult = new WeakMap<object, string[]>();
const fieldsByPrototype = new Map<object, Declared[]>();

function fieldsOf(prototype: object | null): Declared[] {
  if (prototype === null) return [];
  return (
    fieldsByPrototype.get(prototype) ?? fieldsOf(Object.getPrototypeOf(prototype) as object | null)
  );
}

function declare(field: Omit<Declared, 'name'>): PropertyDecorator {
  return (prototype, key) => {
    fieldsByPrototype.set(prototype, [...fieldsOf(prototype), { ...field, name: String(key) }]);
  };
}

/** Declares a field. After `parseFields` it holds what `format` made of the raw value. */
export function Field(format: Format<unknown>, options: FieldOptions = {}): PropertyDecorator {
  return declare({ ...options, format });
}

/** Declares a field that holds another shape or, given `maxItems`, a list of them. */
export function Nested(
  nested: Shape,
  { maxItems, ...options }: NestedOptions = {},
): PropertyDecorator {
  const list: Format<unknown[]> = {
    rule: `a list of at most ${String(maxItems)} objects`,
    parse: (raw) =>
      isList(raw) && raw.length <= Number(maxItems) && raw.every(isObject) ? raw : undefined,
  };
  return declare({ ...options, nested, format: maxItems === undefined ? anyObject : list });
}

export function isShape(type: unknown): type is Shape {
  return typeof type === 'function' && fieldsOf(type.prototype as object).length > 0;
}

export function fieldNames(shape: Shape): string[] {
  return fieldsOf(shape.prototype as object).map(({ name }) => name);
}

/**
 * Reads `plain` as a `shape`. Undeclared keys are left behind.
 * @throws InvalidInput with a fault for each field that breaks its rule.
 */
export function parseFields<T extends object>(shape: Shape<T>, plain: JsonObject): T {
  const findings: Findings = { faults: [], doubts: [] };
  const parsed = readShape(shape, plain, '', findings);
  const { faults, doubts } = findings;
  if (faults.length > 0) throw new InvalidInput(faults.slice(0, FAULTS_LISTED));
  if (doubts.length > 0) doubtsByResult.set(parsed, doubts.slice(0, FAULTS_LISTED));
  return parsed;
}

/** What broke no rule in the input of `parseFields`, but looked like a mistake. */
export function doubtsIn(parsed: object): string[] {
  return doubtsByResult.get(parsed) ?? [];
}

/** @param path what findings put before a field's name */
function readShape<T extends object>(
  shape: Shape<T>,
  plain: JsonObject,
  path: string,
  findings: Findings,
): T {
  const parsed = new shape();
  for (const field of fieldsOf(shape.prototype as object)) {
    const { name, format, nested, optional, emptyIsAbsent } = field;
    const raw = plain[name];
    if (raw === undefined || raw === null || (emptyIsAbsent && raw === '')) {
      if (!optional) findings.faults.push(`${path}${name} is required`);
      continue;
    }
    const value = format.parse(raw);
    if (value === undefined) {
      findings.faults.push(path + faultIn(field, raw));
      continue;
    }
    const doubt = format.doubt?.(raw);
    if (doubt) findings.doubts.push(`${path}${name} ${doubt}`);
    (parsed as JsonObject)[name] = nested
      ? readNested(nested, field, value, path + name, findings)
      : value;
  }
  return parsed;
}

/** `value` has passed its format: it is an object or a list of them. */
function readNested(
  shape: Shape,
  options: NestedOptions,
  value: unknown,
  path: string,
  findings: Findings,
): object {
  if (isList(value))
    return value.map((item, at) => readNested(shape, options, item, `${path}[${at}]`, findings));
  const plain = value as JsonObject;
  const known = options.objectionTo ? fieldNames(shape) : undefined;
  for (const key of known ? Object.keys(plain) : []) {
    if (known?.includes(key) || plain[key] === null) continue;
    const objection = options.objectionTo?.(key, plain);
    const stray = `${path} has the unknown key ${quote(key)}`;
    if (objection) findings.faults.push(`${stray}: ${objection}`);
    else if (findings.doubts.length < FAULTS_LISTED)
      findings.doubts.push(`${stray}, which does nothing`);
  }
  return readShape(shape, plain, `${path}.`, findings);
}

function faultIn({ name, format, secret }: Declared, raw: unknown): string {
  const fault = `${name} must be ${format.rule}`;
  if (secret) return fault;
  const explanation = format.explain?.(raw);
  return explanation ? `${fault}: ${explanation}` : `${fault}, not ${quote(raw)}`;
}
