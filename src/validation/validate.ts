import { validateSync } from 'class-validator';
import { OBJECTION, propertiesOf, type Dto, type Objection } from './dto.js';
import type { Format } from './formats.js';
import { InvalidInput, quote } from './invalid-input.js';
import { isList, isObject, type JsonObject } from './json.js';

const MOST_FAULTS = 30;
const MOST_UNKNOWN_KEYS = 5;

/**
 * Validates a request, a frame, the settings or a row of the methods file, and converts its values.
 * class-transformer is not used, since it converts first and copies every value in depth.
 * @throws InvalidInput with each fault, which starts with its place: `config.batch[2].amount must be`
 */
export function validate<T extends object>(dto: Dto<T>, plain: JsonObject): T {
  const faults: string[] = [];
  const instance = read(dto, plain, '', faults);
  if (faults.length > 0) throw new InvalidInput(faults.slice(0, MOST_FAULTS));
  return instance as T;
}

function read(dto: Dto, plain: JsonObject, path: string, faults: string[]): object {
  faults.push(...unknownKeysIn(dto, plain, path || 'the request'));
  const given = Object.create(dto.prototype as object) as JsonObject;
  for (const [name, { emptyIsAbsent }] of propertiesOf(dto))
    given[name] = emptyIsAbsent && plain[name] === '' ? undefined : (plain[name] ?? undefined);
  const errors = validateSync(given, { stopAtFirstError: true });
  const [instance, prefix] = [new dto() as JsonObject, path && `${path}.`];
  for (const [name, { format, secret, nested }] of propertiesOf(dto)) {
    const [raw, error] = [given[name], errors.find(({ property }) => property === name)];
    if (error) {
      // The value is added here, since class-validator would expand a "$value" inside it.
      const detail = raw === undefined || secret ? '' : detailOf(raw, format);
      faults.push(prefix + Object.values(error.constraints ?? {}).join() + detail);
    } else if (nested && isList(raw)) {
      const placeOf = (at: number): string => `${prefix}${name}[${at}]`;
      instance[name] = raw.map((item, at) => read(nested, item as JsonObject, placeOf(at), faults));
    } else if (nested && isObject(raw)) instance[name] = read(nested, raw, prefix + name, faults);
    else if (raw !== undefined) instance[name] = format?.parse(raw) ?? raw;
  }
  return instance;
}

/** A key whose value is null counts as absent. */
function unknownKeysIn(dto: Dto, plain: JsonObject, owner: string): string[] {
  const objectionTo = Reflect.getMetadata(OBJECTION, dto) as Objection | undefined;
  const faults: string[] = [];
  for (const key in plain) {
    const isUnknown = plain[key] !== null && !propertiesOf(dto).has(key);
    const reason = isUnknown && objectionTo?.(key, plain, dto);
    if (reason) faults.push(`${owner} has the unknown key ${quote(key)}: ${reason}`);
    if (faults.length === MOST_UNKNOWN_KEYS) break;
  }
  return faults;
}

function detailOf(raw: unknown, format?: Format): string {
  const explanation = format?.explain?.(raw);
  return explanation ? `: ${explanation}` : `, not ${quote(raw)}`;
}
