import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { propertiesOf } from '../validation/dto.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { isObject } from '../validation/json.js';
import { validate } from '../validation/validate.js';

/**
 * Turns a body, a query or path parameters into the class that the handler declares. Nest's own
 * pipe would be a second mechanism beside the one that checks frames and settings.
 */
export class ValidationPipe implements PipeTransform {
  transform(value: unknown, { metatype: dto = Object }: ArgumentMetadata): unknown {
    if (propertiesOf(dto).size === 0) return value;
    if (!isObject(value)) throw new InvalidInput('the body must be a JSON object');
    return validate(dto, value);
  }
}
