import { applyDecorators } from '@nestjs/common';
import { ApiProperty, type ApiPropertyOptions } from '@nestjs/swagger';
import {
  HasFormat,
  IsNested,
  type NestedOptions,
  type PropertyOptions,
} from '../validation/decorators.js';
import type { Dto } from '../validation/dto.js';
import type { Format } from '../validation/formats.js';

/** A request field: one declaration gives both its class-validator constraints and its entry in Swagger. */
export function ApiField(
  format: Format<unknown>,
  description: string,
  options: PropertyOptions = {},
): PropertyDecorator {
  const { jsonType = 'string', rule } = format;
  const documentation = {
    type: jsonType,
    ...(jsonType === 'array' && { items: { type: 'object' } }),
    required: !options.optional,
    description: `${description} Must be ${rule}.`,
  };
  return applyDecorators(
    HasFormat(format, options),
    ApiProperty(documentation as ApiPropertyOptions),
  );
}

/** Options for a field that may be left out, null or "". */
export const OPTIONAL: PropertyOptions = { optional: true, emptyIsAbsent: true };

export function ApiNested(
  dto: Dto,
  description: string,
  options: NestedOptions = {},
): PropertyDecorator {
  const { optional, maxItems } = options;
  const isArray = maxItems !== undefined;
  return applyDecorators(
    IsNested(dto, options),
    ApiProperty({ type: dto, isArray, maxItems, required: !optional, description }),
  );
}
