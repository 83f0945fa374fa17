import { isObject, parseJson } from '../validation/json.js';

/** What FireFly core will read in an event's `data`, which any token holder can write. */
export interface CoreData {
  /** What merely reading it would do to core. */
  harm?: string;
  /** It is the JSON value null. */
  isNull?: boolean;
  /** The id of a transaction of core, as a lower-case UUID. */
  tx?: string;
  txtype?: string;
  /** The id and the hash of an attached message. */
  message?: string;
  messageHash?: string;
}

/** What core writes is shorter, even with a message. */
export const LONGEST_DATA_OF_CORE = 256;

const MAX_TXTYPE_LENGTH = 64;

/** What core itself writes, and so nearly all `data`. It needs no parsing. */
const CORES_OWN =
  /^\{"tx":"([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})","txtype":"([a-z_]{1,64})"\}$/;

/** Reads `data` as Go's encoding/json does, where that differs from `JSON.parse`. */
export function readAsCoreWould(data: string): CoreData {
  const own = CORES_OWN.exec(data);
  if (own) return { tx: own[1], txtype: own[2] };
  if (!/^\s*[{n]/.test(data)) return {};
  const parsed = parseJson(data);
  if (!isObject(parsed)) return { isNull: parsed === null };

  const read: CoreData = {};
  for (const [key, value] of stringMembers(data)) {
    // Go matches keys by Unicode case folding, under which a long s is an s.
    const name = key.toUpperCase();
    if (name === 'MESSAGEHASH' && /^(0x)?[\da-fA-F]{66}/.test(value))
      return { harm: 'a messageHash of over 32 bytes crashes core' };
    if (name === 'TX') read.tx = value === '' ? (read.tx ?? NIL_UUID) : canonicalUuid(value);
    if (name === 'TXTYPE') read.txtype = value.toLowerCase() || undefined;
    if (name === 'MESSAGE') read.message = canonicalUuid(value);
    if (name === 'MESSAGEHASH') read.messageHash = /^(0x)?[\da-f]{64}$/i.exec(value)?.[0];
  }
  const storable = fitsColumn(read.txtype ?? '', MAX_TXTYPE_LENGTH);
  return storable ? read : { harm: 'core cannot store this txtype' };
}

/** Whether Postgres would take `text`. Core retries a refused insert for ever. */
export function fitsColumn(text: string, maxCharacters: number): boolean {
  if (text.includes('\0') || text.length > 2 * maxCharacters) return false;
  return text.length <= maxCharacters || Array.from(text).length <= maxCharacters;
}

/** What core makes of an empty `tx`. */
const NIL_UUID = '00000000-0000-0000-0000-000000000000';

/** Go takes a UUID bare, without dashes, as a URN, or between any two bytes. */
function canonicalUuid(text: string): string | undefined {
  const [uuid] = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|^[\da-f]{32}$/i.exec(text) ?? [];
  return uuid?.toLowerCase().replace(/^(\w{8})(\w{4})(\w{4})(\w{4})/, '$1-$2-$3-$4-');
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
