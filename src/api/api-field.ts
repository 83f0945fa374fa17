import { applyDecorators } from '@nestjs/common';
import { ApiProperty, type ApiPropertyOptions } from '@nestjs/swagger';
import { HasFormat, type Dto, type Property } from '../validation/dto.js';
import { anyObject, type Format } from '../validation/formats.js';
import { isList, isObject } from '../validation/json.js';

/** For a field that may be left out, null or "". */
export const OPTIONAL: Property = { optional: true, emptyIsAbsent: true };
/** For one whose default is too much to read into an empty string. */
export const DEFAULTED: Property = { optional: true };

/** A request field: one declaration gives both its class-validator constraints and its entry in Swagger. */
export function ApiField(format: Format, purpose: string, options?: Property): PropertyDecorator {
  const { jsonType: type = 'string', rule } = format;
  const items = type === 'array' ? { type: 'object' } : undefined;
  const description = `${purpose} Must be ${rule}.`;
  const documentation = { type, items, required: !options?.optional, description };
  return applyDecorators(
    HasFormat(format, options),
    ApiProperty(documentation as ApiPropertyOptions),
  );
}

/** A valid `nested` or, given `maxItems`, a list of them. */
export function ApiNested(
  nested: Dto,
  description: string,
  { maxItems, ...options }: Property & { maxItems?: number },
): PropertyDecorator {
  const isArray = maxItems !== undefined;
  return applyDecorators(
    HasFormat(isArray ? objects(maxItems) : anyObject, { ...options, nested }),
    ApiProperty({ type: nested, isArray, maxItems, required: !options.optional, description }),
  );
}

function objects(most: number): Format<unknown[]> {
  return {
    rule: `a list of at most ${most} objects`,
    parse: (raw) => (isList(raw) && raw.length <= most && raw.every(isObject) ? raw : undefined),
  };
}
