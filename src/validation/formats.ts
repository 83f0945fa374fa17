import { InvalidInput, quote } from './invalid-input.js';
import { isList, isObject, type JsonObject } from './json.js';

/** The value, or undefined when `raw` is not one. */
export type Parse<T> = (raw: unknown) => T | undefined;

/** One kind of input value: how to read it, and the rule to quote when it cannot be read. */
export interface Format<T = unknown> {
  /** Completes the sentence "<field> must be ...". */
  readonly rule: string;
  /** Its JSON type, for the API's documentation. A string unless given. */
  readonly jsonType?: 'boolean' | 'integer' | 'object' | 'array';
  readonly parse: Parse<T>;
  /** Says what is wrong with `raw`, where the rule alone would leave the reader guessing. */
  readonly explain?: (raw: unknown) => string | undefined;
}

/** @throws InvalidInput about `subject` when `raw` breaks the rule */
export function parseOrThrow<T>(format: Format<T>, raw: unknown, subject: string): T {
  const value = format.parse(raw);
  if (value !== undefined) return value;
  throw new InvalidInput(`${subject} must be ${format.rule}, not ${quote(raw)}`);
}

export const anyText: Format<string> = {
  rule: 'a string of valid Unicode',
  parse: (raw) => (typeof raw === 'string' && raw.isWellFormed() ? raw : undefined),
};

export function matching(pattern: RegExp, rule: string): Format<string> {
  const fits = (text?: string): boolean => text !== undefined && pattern.test(text);
  return { rule, parse: (raw) => (fits(anyText.parse(raw)) ? (raw as string) : undefined) };
}

/** Text that is safe as a name in another system's database, paths and logs. */
export function plainText(maxLength: number): Format<string> {
  const rule = `a string of 1 to ${maxLength} characters, none of them a control character`;
  return matching(new RegExp(`^\\P{Cc}{1,${maxLength}}$`, 'u'), rule);
}

export function oneOf<const T extends string>(...choices: T[]): Format<T> {
  const rule = choices.map((choice) => `"${choice}"`).join(' or ');
  return { rule, parse: (raw) => choices.find((choice) => choice === raw) };
}

export function wholeNumber(min: number, max: number): Format<number> {
  return {
    rule: `a whole number from ${min} to ${max}`,
    jsonType: 'integer',
    parse: (raw) => {
      const value = typeof raw === 'string' && /^-?\d+$/.test(raw) ? Number(raw) : raw;
      const whole = typeof value === 'number' && Number.isInteger(value);
      return whole && value >= min && value <= max ? value : undefined;
    },
  };
}

export const flag: Format<boolean> = {
  rule: 'true or false',
  jsonType: 'boolean',
  parse: (raw) => (typeof raw === 'boolean' ? raw : undefined),
};

export const anyList: Format<unknown[]> = {
  rule: 'a list',
  jsonType: 'array',
  parse: (raw) => (isList(raw) ? raw : undefined),
};

export const anyObject: Format<JsonObject> = {
  rule: 'an object',
  jsonType: 'object',
  parse: (raw) => (isObject(raw) ? raw : undefined),
};

/** FireFly's own alphabet for names. ":" and "|" separate a namespace from what follows it. */
export const namespaceName = matching(
  /^[\w.-]{1,64}$/,
  'a name of 1 to 64 letters, digits, dots, dashes and underscores',
);
