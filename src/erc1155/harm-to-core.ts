import { isObject, parseJson } from '../validation/json.js';
import type { TokenEvent } from './token-events.js';

const MAX_TXTYPE_LENGTH = 64;

const OWN_TXTYPE: Record<TokenEvent['event'], string | undefined> = {
  'token-pool': undefined,
  'token-mint': 'token_transfer',
  'token-burn': 'token_transfer',
  'token-transfer': 'token_transfer',
  'token-approval': 'token_approval',
};

/**
 * Any token holder writes `data`, and core parses it with no safeguards.
 * @returns what it would do to core, or undefined if it is harmless
 */
export function harmInData(event: TokenEvent['event'], data: string): string | undefined {
  if (!/^\s*[{n]/.test(data)) return undefined;
  const parsed = parseJson(data);
  if (parsed === null && event === 'token-pool') return 'null as the data of a pool crashes core';
  if (!isObject(parsed)) return undefined;

  let namesTransaction = false;
  let txtype = '';
  for (const [key, value] of stringMembers(data)) {
    // Go matches keys by Unicode case folding, under which a long s is an s.
    const name = key.toUpperCase();
    if (name === 'MESSAGEHASH' && /^(0x)?[\da-fA-F]{66}/.test(value)) {
      return 'a messageHash of over 32 bytes crashes core';
    }
    if (name === 'TX') namesTransaction = true;
    if (name === 'TXTYPE') txtype = value.toLowerCase();
  }
  if (!fitsColumn(txtype, MAX_TXTYPE_LENGTH)) return 'core cannot store this txtype';
  const ownType = OWN_TXTYPE[event];
  if (namesTransaction && txtype && ownType && txtype !== ownType) {
    return 'a txtype of another kind makes core drop the event';
  }
  return undefined;
}

/** Whether Postgres would take `text`. Core retries a refused insert for ever. */
export function fitsColumn(text: string, maxCharacters: number): boolean {
  if (text.includes('\0') || text.length > 2 * maxCharacters) return false;
  return text.length <= maxCharacters || Array.from(text).length <= maxCharacters;
}

/**
 * The top-level string members of a valid JSON object, repeated keys included: Go decodes each
 * occurrence, while `JSON.parse` shows only the last.
 */
function stringMembers(json: string): [key: string, value: string][] {
  const members: [string, string][] = [];
  let depth = 0;
  let key: string | undefined;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    else if (character === ',' && depth === 1) key = undefined;
    else if (character === '"') {
      const start = at++;
      while (json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
      if (depth > 1) continue;
      const text = JSON.parse(json.slice(start, at + 1)) as string;
      if (key === undefined) key = text;
      else members.push([key, text]);
    }
  }
  return members;
}
