import { getMetadataStorage } from 'class-validator';
import type { Format } from './formats.js';
import type { JsonObject } from './json.js';

/** A class whose properties have class-validator's decorators: its own, or those that we compose. */
export type Dto<T extends object = object> = new () => T;

/** Why `owner` cannot have `key`, which its class does not declare. Undefined if it can. */
export type Objection = (key: string, owner: JsonObject, dto: Dto) => string | undefined;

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

const MOST_REFUSED = 5;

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

/** Each key that `objectionTo` refuses, with the reason. A key whose value is null counts as absent. */
export function refusedKeys(
  dto: Dto,
  plain: JsonObject,
  objectionTo: Objection,
): [key: string, reason: string][] {
  const known = propertiesOf(dto);
  const refused: [string, string][] = [];
  for (const key in plain) {
    const isUnknown = plain[key] !== null && (key === WHOLE_OBJECT || !known.has(key));
    const reason = isUnknown ? objectionTo(key, plain, dto) : undefined;
    if (reason && refused.push([key, reason]) >= MOST_REFUSED) break;
  }
  return refused;
}

export function dtoOf(instance: object): Dto {
  return instance.constructor as Dto;
}
