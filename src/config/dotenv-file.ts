import { parse } from 'dotenv';
import { InvalidInput } from '../validation/invalid-input.js';
import { hasUnreadableBytes } from './read-text-file.js';

/**
 * The variables in the text of a `.env` file, which may serve other programs too.
 * @throws InvalidInput where one of `ourNames` would be passed over or misread
 */
export function parseDotenv(text: string, ourNames: string[]): Record<string, string> {
  const variables = parse(text);
  const faults = ourNames.flatMap((name) => faultIn(name, text, variables[name]) ?? []);
  if (faults.length > 0) throw new InvalidInput(faults);
  return variables;
}

function faultIn(name: string, text: string, value = ''): string | undefined {
  const mention = new RegExp(`^[^#;\\w\\r\\n]*((export|set)[ \\t]+|env:)?${name}\\b.*`, 'gim');
  const lines = text.match(mention) ?? [];
  // dotenv passes over any other line in silence.
  const assignment = new RegExp(`^\\s*(export\\s+)?${name}(\\s*=|:\\s)`);
  if (!lines.every((line) => assignment.test(line))) return `write ${name} as ${name}=value`;
  if (hasUnreadableBytes(value)) return `${name} is not UTF-8; save the file as UTF-8`;
  if (/^[“”‘’]/.test(value)) return `${name} is in typographic quotes; use straight ones`;
  if (/^("[^"]*|'[^']*)$|\n/.test(value)) return `${name} has a quote that is not closed`;
  const isCut =
    name.endsWith('PASSWORD') && /^[^=]*=(\s*[^\s"'`#][^#]*)?(?<!\s)#/.test(lines.at(-1) ?? '');
  return isCut ? `${name} would end at its #; put it in quotes` : undefined;
}
