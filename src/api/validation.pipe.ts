import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { isShape, parseFields } from '../validation/fields.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { isObject } from '../validation/json.js';

/** Turns a body, a query or path parameters into the class that the handler declares. */
export class ParseRequestPipe implements PipeTransform {
  transform(value: unknown, { metatype }: ArgumentMetadata): unknown {
    if (!isShape(metatype)) return value;
    if (!isObject(value)) throw new InvalidInput('the body must be a JSON object');
    return parseFields(metatype, value);
  }
}
