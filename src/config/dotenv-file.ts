import { parse } from 'dotenv';
import { InvalidInput } from '../validation/invalid-input.js';
import { hasUnreadableBytes } from './read-text-file.js';

/**
 * The variables in the text of a `.env` file. The file may serve other programs too, so only a
 * line that mentions one of `ourNames` can be at fault.
 * @throws InvalidInput where such a line would be skipped or misread
 */
export function parseDotenv(text: string, ourNames: string[]): Record<string, string> {
  const variables = parse(text);
  const faults = text.split(/\r\n|\r|\n/).flatMap((line, index) => {
    const [, written] = /^\W*?(?:export\s+|set\s+|\$env:)?(\w+)/i.exec(line) ?? [];
    const name = written?.toUpperCase();
    if (/^\s*[#;]/.test(line) || name === undefined || !ourNames.includes(name)) return [];
    const fault = faultIn(name, parse(line)[name], line);
    return fault ? `line ${index + 1}: ${fault}` : [];
  });
  if (faults.length > 0) throw new InvalidInput(faults);
  return variables;
}

function faultIn(name: string, value: string | undefined, line: string): string | undefined {
  if (value === undefined) return `write it as ${name}=value`;
  if (hasUnreadableBytes(value)) return `${name} is not UTF-8; save the file as UTF-8`;
  if (/^[“”‘’]/.test(value)) return `${name} is in typographic quotes; use straight ones`;
  if (/^("[^"]*|'[^']*)$/.test(value)) return `${name} has a quote that is not closed`;
  if (name.endsWith('PASSWORD') && line.includes(`${value}#`) && !/=\s*["'`]|=\s+#/.test(line)) {
    return `${name} would end at its #; put it in quotes`;
  }
  return undefined;
}
