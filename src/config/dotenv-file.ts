import { parse } from 'dotenv';
import { InvalidInput } from '../validation/invalid-input.js';
import { hasUnreadableBytes } from './read-text-file.js';

/**
 * The variables in the text of a `.env` file, which may serve other programs too.
 * @throws InvalidInput where one of `ourNames` would be passed over or misread
 */
export function parseDotenv(text: string, ourNames: string[]): Record<string, string> {
  const variables = parse(text);
  const faults = ourNames.flatMap((name) => {
    const lines = text.match(new RegExp(`^[^#;\\w\\n]*(export +|set +|env:)?${name}\\b.*`, 'gim'));
    return (lines && faultIn(name, variables[name], String(lines.at(-1)))) ?? [];
  });
  if (faults.length > 0) throw new InvalidInput(faults);
  return variables;
}

function faultIn(name: string, value: string | undefined, line: string): string | undefined {
  if (value === undefined || !line.includes(value.replace(/[\r\n].*/s, '')))
    return `write ${name} as ${name}=value`;
  if (hasUnreadableBytes(value)) return `${name} is not UTF-8; save the file as UTF-8`;
  if (/^[“”‘’]/.test(value)) return `${name} is in typographic quotes; use straight ones`;
  if (/^("[^"]*|'[^']*)$/.test(value)) return `${name} has a quote that is not closed`;
  const isCut = name.endsWith('PASSWORD') && line.includes(`${value || '='}#`);
  return isCut ? `${name} would end at its #; put it in quotes` : undefined;
}
