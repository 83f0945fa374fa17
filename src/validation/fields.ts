import {
  IsDefined,
  IsOptional,
  ValidateBy,
  ValidateNested,
  validateSync,
  type ValidationError,
} from 'class-validator';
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

interface Declared extends FieldOptions {
  name: string;
  format: Format<unknown>;
  nested?: Shape;
}

const FAULTS_LISTED = 30;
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
    (field.optional ? IsOptional() : IsDefined())(prototype, key);
    const validate = (raw: unknown): boolean => field.format.parse(raw) !== undefined;
    ValidateBy({ name: 'format', validator: { validate } })(prototype, key);
    if (field.nested) ValidateNested()(prototype, key);
  };
}

/** Declares a field. After `parseFields` it holds what `format` made of the raw value. */
export function Field(format: Format<unknown>, options: FieldOptions = {}): PropertyDecorator {
  return declare({ ...options, format });
}

/** Declares a field that holds another shape or, given `maxItems`, a list of them. */
export function Nested(
  nested: Shape,
  { maxItems, ...options }: FieldOptions & { maxItems?: number } = {},
): PropertyDecorator {
  const list: Format<unknown[]> = {
    rule: `a list of at most ${String(maxItems)} objects`,
    parse: (raw) =>
      isList(raw) && raw.length <= Number(maxItems) && raw.every(isObject) ? raw : undefined,
  };
  return declare({ ...options, nested, format: maxItems === undefined ? anyObject : list });
}

export function fieldNames(shape: Shape): string[] {
  return fieldsOf(shape.prototype as object).map(({ name }) => name);
}

/**
 * Reads `plain` as a `shape`. Undeclared keys are left behind.
 * @throws InvalidInput with a fault for each field that breaks its rule.
 */
export function parseFields<T extends object>(shape: Shape<T>, plain: JsonObject): T {
  const raw = copyDeclared(shape, plain);
  const errors = validateSync(raw, { stopAtFirstError: true });
  if (errors.length > 0) throw new InvalidInput(describe(errors, '').slice(0, FAULTS_LISTED));
  return convert(shape, raw);
}

function copyDeclared(shape: Shape, plain: JsonObject): JsonObject {
  const prototype = shape.prototype as object;
  const raw = Object.create(prototype) as JsonObject;
  for (const { name, format, nested, emptyIsAbsent } of fieldsOf(prototype)) {
    const value = plain[name];
    if (value === undefined || value === null || (emptyIsAbsent && value === '')) continue;
    const descend = nested && format.parse(value) !== undefined;
    raw[name] = descend ? mapNested(value, (item) => copyDeclared(nested, item)) : value;
  }
  return raw;
}

function convert<T extends object>(shape: Shape<T>, raw: JsonObject): T {
  const parsed = new shape();
  for (const { name, format, nested } of fieldsOf(shape.prototype as object)) {
    const value = raw[name];
    if (value === undefined) continue;
    (parsed as JsonObject)[name] = nested
      ? mapNested(value, (item) => convert(nested, item))
      : format.parse(value);
  }
  return parsed;
}

/** `value` has passed its format: it is an object or a list of them. */
function mapNested(value: unknown, map: (item: JsonObject) => object): object {
  return isList(value) ? (value as JsonObject[]).map(map) : map(value as JsonObject);
}

function describe(errors: ValidationError[], parent: string): string[] {
  return errors.flatMap(({ target, property, constraints, children = [], ...error }) => {
    const value: unknown = error.value;
    const path = isList(target) ? `${parent}[${property}]` : parent + (parent && '.') + property;
    const field = fieldsOf(target ?? null).find(({ name }) => name === property);
    if (!constraints || !field) return describe(children, path);
    if (value === undefined) return `${path} is required`;
    const fault = `${path} must be ${field.format.rule}`;
    if (field.secret) return fault;
    const explanation = field.format.explain?.(value);
    return explanation ? `${fault}: ${explanation}` : `${fault}, not ${quote(value)}`;
  });
}
