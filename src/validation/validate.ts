import { validateSync } from 'class-validator';
import { describeErrors, hasUnknownKey } from './describe-errors.js';
import { propertiesOf, unknownKeys, WHOLE_OBJECT, type Context, type Dto } from './dto.js';
import { InvalidInput } from './invalid-input.js';
import { isList, type JsonObject } from './json.js';

const MOST_LISTED = 30;
const doubtsByResult = new WeakMap<object, string[]>();

/**
 * Validates a request, a frame, the settings or a row of the methods file, and then converts its
 * values. class-transformer is not used, since it converts first and copies every value in depth.
 * @throws InvalidInput with a fault for each property that breaks its rule
 */
export function validate<T extends object>(dto: Dto<T>, plain: JsonObject): T {
  const errors = validateSync(asGiven(dto, plain), { stopAtFirstError: true });
  if (errors.length > 0) throw new InvalidInput(describeErrors(errors).slice(0, MOST_LISTED));
  const doubts: string[] = [];
  const result = converted(dto, plain, '', doubts);
  if (doubts.length > 0) doubtsByResult.set(result, doubts.slice(0, MOST_LISTED));
  return result;
}

/** What broke no rule in the input of `validate`, but looked like a mistake. */
export function doubtsIn(result: object): string[] {
  return doubtsByResult.get(result) ?? [];
}

/** An instance for class-validator to check: the declared properties as they came, with no defaults. */
function asGiven(dto: Dto, plain: JsonObject): object {
  const instance = Object.create(dto.prototype as object) as JsonObject;
  for (const [name, context] of propertiesOf(dto)) {
    const raw = name === WHOLE_OBJECT ? plain : given(plain[name], context);
    const { format, nested } = context;
    instance[name] =
      nested && format?.parse(raw) ? mapNested(raw, name, (item) => asGiven(nested, item)) : raw;
  }
  return instance;
}

/** `plain` is valid. Undeclared keys are left behind. */
function converted<T extends object>(
  dto: Dto<T>,
  plain: JsonObject,
  path: string,
  doubts: string[],
): T {
  const properties = propertiesOf(dto);
  if (properties.has(WHOLE_OBJECT)) {
    for (const key of unknownKeys(dto, plain).slice(0, MOST_LISTED)) {
      doubts.push(`${hasUnknownKey(path, key)}, which does nothing`);
    }
  }
  const instance = new dto();
  for (const [name, context] of properties) {
    const raw = name === WHOLE_OBJECT ? undefined : given(plain[name], context);
    if (raw === undefined) continue;
    const { format, nested } = context;
    const place = path ? `${path}.${name}` : name;
    const doubt = format?.doubt?.(raw);
    if (doubt) doubts.push(`${place} ${doubt}`);
    (instance as JsonObject)[name] = nested
      ? mapNested(raw, place, (item, itemPath) => converted(nested, item, itemPath, doubts))
      : (format?.parse(raw) ?? raw);
  }
  return instance;
}

function given(raw: unknown, { emptyIsAbsent }: Context): unknown {
  return raw === null || (emptyIsAbsent && raw === '') ? undefined : raw;
}

/** `raw` has the format of `IsNested`: it is an object or a list of them. */
function mapNested(
  raw: unknown,
  path: string,
  map: (item: JsonObject, path: string) => object,
): object {
  if (!isList(raw)) return map(raw as JsonObject, path);
  return raw.map((item, at) => map(item as JsonObject, `${path}[${at}]`));
}
