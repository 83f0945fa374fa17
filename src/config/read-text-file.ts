import { readFileSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';

/** Reads UTF-8, or what a byte-order mark says. @throws InvalidInput */
export function readTextFile(path: string): string {
  const text = legacyHookDecode(readBytes(path));
  if (!text.includes('\0')) return text;
  const cause = 'it is not text, or is UTF-16 without a byte-order mark';
  throw new InvalidInput(`${cause}; save it as UTF-8 text`);
}

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InvalidInput(`it cannot be read (${messageOf(error)})`);
  }
}

/** Bytes that are not UTF-8 become U+FFFD. Guessing their code page could change a password. */
export function hasUnreadableBytes(text: string): boolean {
  return text.includes('\uFFFD');
}
