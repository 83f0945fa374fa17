import { applyDecorators } from '@nestjs/common';
import {
  IsDefined,
  IsOptional,
  ValidateBy,
  ValidateNested,
  type ValidationArguments,
} from 'class-validator';
import { dtoOf, refusedKeys, WHOLE_OBJECT, type Context, type Dto, type Objection } from './dto.js';
import { anyObject, type Format } from './formats.js';
import { isList, isObject, type JsonObject } from './json.js';

export interface PropertyOptions extends Pick<Context, 'emptyIsAbsent' | 'secret'> {
  /** null then means absent, and the class's initial value applies. */
  optional?: boolean;
}

export interface NestedOptions extends PropertyOptions {
  /** Makes it a list. */
  maxItems?: number;
}

/** The input must have `format`. The validated instance holds what `format` makes of it. */
export function HasFormat(
  format: Format<unknown>,
  { optional, ...context }: PropertyOptions & Pick<Context, 'nested'> = {},
): PropertyDecorator {
  const presence = optional ? IsOptional() : IsDefined({ message: '$property is required' });
  const constraint = ValidateBy(
    { name: 'hasFormat', validator: { validate: (raw) => format.parse(raw) !== undefined } },
    { message: `$property must be ${format.rule}`, context: { ...context, format } },
  );
  return applyDecorators(presence, constraint);
}

/** The input must be a valid `nested` or, given `maxItems`, a list of them. */
export function IsNested(
  nested: Dto,
  { maxItems, ...options }: NestedOptions = {},
): PropertyDecorator {
  const format = maxItems === undefined ? anyObject : objects(maxItems);
  return applyDecorators(HasFormat(format, { ...options, nested }), ValidateNested());
}

/** Makes each undeclared key a fault to which there is an objection. */
export function ChecksUnknownKeys(objectionTo: Objection): (dto: Dto) => void {
  return (dto) => {
    const validate = (plain: JsonObject, args?: ValidationArguments): boolean =>
      refusedKeys(args ? dtoOf(args.object) : dto, plain, objectionTo).length === 0;
    ValidateBy(
      { name: 'checksUnknownKeys', validator: { validate } },
      { message: 'has an unknown key', context: { objectionTo } },
    )(dto.prototype as object, WHOLE_OBJECT);
  };
}

function objects(maxItems: number): Format<unknown[]> {
  return {
    rule: `a list of at most ${maxItems} objects`,
    parse: (raw) =>
      isList(raw) && raw.length <= maxItems && raw.every(isObject) ? raw : undefined,
  };
}
