import { readFileSync } from 'node:fs';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. @throws InvalidInput */
export function readTextFile(path: string): string {
  const bytes = readBytes(path);
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0'))
    throw new InvalidInput('it is neither UTF-8 nor UTF-16; save it as UTF-8');
  return text;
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

/** Our files begin with ASCII, so without a mark a zero byte gives UTF-16 away. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
