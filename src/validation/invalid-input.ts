import { isList, isObject } from './json.js';

/** Input that breaks one or more rules. Each fault names its field; trying again cannot help. */
export class InvalidInput extends Error {
  readonly faults: string[];

  constructor(faults: string | string[]) {
    const all = [faults].flat();
    super(all.join('; '));
    this.faults = all;
  }
}

const QUOTED_LENGTH = 90;

/** A value as an error message shows it: short, and on one line whatever it holds. */
export function quote(value: unknown): string {
  if (isList(value)) return `a list of ${value.length}`;
  if (isObject(value)) return 'an object';
  if (typeof value !== 'string') return String(value);
  const cut = value.length > QUOTED_LENGTH ? '...' : '';
  return JSON.stringify(value.slice(0, QUOTED_LENGTH) + cut);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** @throws InvalidInput about `subject` */
export function parseJsonInput(text: string, subject: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidInput(`${subject} is not JSON: ${messageOf(error)}`);
  }
}
