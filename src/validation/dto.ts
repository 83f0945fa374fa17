import { applyDecorators, SetMetadata } from '@nestjs/common';
import { getMetadataStorage, IsDefined, IsOptional, ValidateBy } from 'class-validator';
import type { Format } from './formats.js';
import type { JsonObject } from './json.js';

/** A class whose properties have class-validator's decorators: its own, or `HasFormat`. */
export type Dto<T extends object = object> = new () => T;

/** Why `owner` cannot have `key`, which its class does not declare. Undefined if it can. */
export type Objection = (key: string, owner: JsonObject, dto: Dto) => string | undefined;

/** What `HasFormat` leaves in class-validator's metadata, as a constraint's `context`. */
export interface Property {
  format?: Format;
  /** null then means absent, and the class's initial value applies. */
  optional?: boolean;
  /** "" is read as absent, as Go clients write an unset string. */
  emptyIsAbsent?: boolean;
  /** Keeps a bad value out of the error message. */
  secret?: boolean;
  /** The class of the value or, for a list, of its items. */
  nested?: Dto;
}

export const OBJECTION = Symbol('Objection');
const propertiesByDto = new Map<Dto, ReadonlyMap<string, Property>>();

/** The input must have `format`. The validated instance holds what `format` makes of it. */
export function HasFormat(format: Format, options: Property = {}): PropertyDecorator {
  const presence = options.optional
    ? IsOptional()
    : IsDefined({ message: '$property is required' });
  const constraint = ValidateBy(
    { name: 'hasFormat', validator: { validate: (raw) => format.parse(raw) !== undefined } },
    { message: `$property must be ${format.rule}`, context: { ...options, format } },
  );
  return applyDecorators(presence, constraint);
}

/** Makes each undeclared key a fault to which there is an objection. */
export function ChecksUnknownKeys(objectionTo: Objection): ClassDecorator {
  return SetMetadata(OBJECTION, objectionTo);
}

/** In the order of their declaration, a base class's first. */
export function propertiesOf(dto: Dto): ReadonlyMap<string, Property> {
  const known = propertiesByDto.get(dto);
  if (known) return known;
  const all = getMetadataStorage().getTargetValidationMetadatas(dto, '', false, false);
  const inherited = all.filter(({ target }) => target !== dto);
  const properties = new Map<string, Property>();
  for (const { propertyName: name, context } of new Set([...inherited, ...all]))
    properties.set(name, { ...properties.get(name), ...(context as Property) });
  propertiesByDto.set(dto, properties);
  return properties;
}

export function propertyNames(dto: Dto): string[] {
  return [...propertiesOf(dto).keys()];
}
