import { isAscii } from 'node:buffer';
import { parseJson } from '../../validation/json.js';

/** A frame's JSON, or undefined. Nearly all frames are ASCII, which is quicker to read as Latin-1. */
export function parseFrame(bytes: Buffer): unknown {
  return parseJson(bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8'));
}
