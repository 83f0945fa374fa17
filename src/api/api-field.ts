import { applyDecorators } from '@nestjs/common';
import { ApiProperty, type ApiPropertyOptions } from '@nestjs/swagger';
import {
  Field,
  Nested,
  type FieldOptions,
  type NestedOptions,
  type Shape,
} from '../validation/fields.js';
import type { Format } from '../validation/formats.js';

/** A request field: one declaration gives both its check and its entry in Swagger. */
export function ApiField(
  format: Format<unknown>,
  description: string,
  options: FieldOptions = {},
): PropertyDecorator {
  const { jsonType = 'string', itemType = 'object', rule } = format;
  const documentation = {
    type: jsonType,
    ...(jsonType === 'array' && { items: { type: itemType } }),
    required: !options.optional,
    description: `${description} Must be ${rule}.`,
  };
  return applyDecorators(Field(format, options), ApiProperty(documentation as ApiPropertyOptions));
}

/** Options for a field that may be left out, null or "". */
export const OPTIONAL: FieldOptions = { optional: true, emptyIsAbsent: true };

/** Options for a request's `config`, in which a key that does nothing is likely a mistake. */
export const CONFIG: NestedOptions = { ...OPTIONAL, objectionTo: () => undefined };

export function ApiNested(
  shape: Shape,
  description: string,
  options: NestedOptions = {},
): PropertyDecorator {
  const { optional, maxItems } = options;
  const isArray = maxItems !== undefined;
  return applyDecorators(
    Nested(shape, options),
    ApiProperty({ type: shape, isArray, maxItems, required: !optional, description }),
  );
}
