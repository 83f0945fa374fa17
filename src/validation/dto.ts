import { getMetadataStorage } from 'class-validator';
import type { Format } from './formats.js';
import type { JsonObject } from './json.js';

/** A class whose properties have class-validator's decorators: its own, or those that we compose. */
export type Dto<T extends object = object> = new () => T;

/** Why `owner` cannot have `key`, which its class does not declare. Undefined if it can. */
export type Objection = (key: string, owner: JsonObject) => string | undefined;

/** What our decorators leave in class-validator's metadata, as a constraint's `context`. */
export interface Context {
  format?: Format<unknown>;
  nested?: Dto;
  /** "" is read as absent, as Go clients write an unset string. */
  emptyIsAbsent?: boolean;
  /** Keeps a bad value out of the error message. */
  secret?: boolean;
  objectionTo?: Objection;
}

/** class-validator constrains only properties, so this one stands for the object as a whole. */
export const WHOLE_OBJECT = '*';

export type Properties = ReadonlyMap<string, Context>;

const propertiesByDto = new Map<Dto, Properties>();

/** In the order of their declaration, a base class's first. */
export function propertiesOf(dto: Dto): Properties {
  const known = propertiesByDto.get(dto);
  if (known) return known;
  const all = getMetadataStorage().getTargetValidationMetadatas(dto, '', false, false);
  const inherited = all.filter(({ target }) => target !== dto);
  const properties = new Map<string, Context>();
  for (const { propertyName, context } of new Set([...inherited, ...all])) {
    properties.set(propertyName, { ...properties.get(propertyName), ...(context as Context) });
  }
  propertiesByDto.set(dto, properties);
  return properties;
}

export function propertyNames(dto: Dto): string[] {
  return [...propertiesOf(dto).keys()].filter((name) => name !== WHOLE_OBJECT);
}

export function isDto(type: unknown): type is Dto {
  return typeof type === 'function' && propertiesOf(type as Dto).size > 0;
}

/** A key whose value is null counts as absent. */
export function unknownKeys(dto: Dto, plain: JsonObject): string[] {
  const known = propertyNames(dto);
  return Object.keys(plain).filter((key) => plain[key] !== null && !known.includes(key));
}

export function dtoOf(instance: object): Dto {
  return instance.constructor as Dto;
}
