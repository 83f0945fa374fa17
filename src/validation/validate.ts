import { validateSync } from 'class-validator';
import { describeErrors } from './describe-errors.js';
import { propertiesOf, WHOLE_OBJECT, type Context, type Dto } from './dto.js';
import { InvalidInput } from './invalid-input.js';
import { isList, type JsonObject } from './json.js';

const MOST_LISTED = 30;

/**
 * Validates a request, a frame, the settings or a row of the methods file, and then converts its
 * values. class-transformer is not used, since it converts first and copies every value in depth.
 * @throws InvalidInput with a fault for each property that breaks its rule
 */
export function validate<T extends object>(dto: Dto<T>, plain: JsonObject): T {
  const errors = validateSync(asGiven(dto, plain), { stopAtFirstError: true });
  if (errors.length > 0) throw new InvalidInput(describeErrors(errors).slice(0, MOST_LISTED));
  return converted(dto, plain);
}

/** An instance for class-validator to check: the declared properties as they came, with no defaults. */
function asGiven(dto: Dto, plain: JsonObject): object {
  const instance = Object.create(dto.prototype as object) as JsonObject;
  for (const [name, context] of propertiesOf(dto)) {
    const raw = name === WHOLE_OBJECT ? plain : given(plain[name], context);
    const { format, nested } = context;
    instance[name] =
      nested && format?.parse(raw) ? mapNested(raw, (item) => asGiven(nested, item)) : raw;
  }
  return instance;
}

/** `plain` is valid. Undeclared keys are left behind. */
function converted<T extends object>(dto: Dto<T>, plain: JsonObject): T {
  const instance = new dto();
  for (const [name, context] of propertiesOf(dto)) {
    const raw = name === WHOLE_OBJECT ? undefined : given(plain[name], context);
    if (raw === undefined) continue;
    const { format, nested } = context;
    (instance as JsonObject)[name] = nested
      ? mapNested(raw, (item) => converted(nested, item))
      : (format?.parse(raw) ?? raw);
  }
  return instance;
}

function given(raw: unknown, { emptyIsAbsent }: Context): unknown {
  return raw === null || (emptyIsAbsent && raw === '') ? undefined : raw;
}

/** `raw` has the format of `IsNested`: it is an object or a list of them. */
function mapNested(raw: unknown, map: (item: JsonObject) => object): object {
  return isList(raw) ? raw.map((item) => map(item as JsonObject)) : map(raw as JsonObject);
}
