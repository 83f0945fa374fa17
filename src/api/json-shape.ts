import { InvalidInput } from '../validation/invalid-input.js';

const MAX_DEPTH = 100;
const MAX_VALUES = 500_000;

const code = (character: string): number => character.charCodeAt(0);
const [QUOTE, BACKSLASH, COMMA, SPACE] = [code('"'), code('\\'), code(','), code(' ')];
const [OPEN_LIST, CLOSE_LIST] = [code('['), code(']')];
const [OPEN_OBJECT, CLOSE_OBJECT] = [code('{'), code('}')];

/**
 * For use before `JSON.parse`, which can need over twenty times a text's size and cannot be stopped.
 * @throws InvalidInput
 */
export function checkJsonShape(json: Buffer): void {
  let depth = 0;
  let values = 1;
  let justOpened = false;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at] ?? SPACE;
    if (byte <= SPACE) continue;
    const closes = byte === CLOSE_LIST || byte === CLOSE_OBJECT;
    if (byte === COMMA || (justOpened && !closes)) values++;
    justOpened = byte === OPEN_LIST || byte === OPEN_OBJECT;
    if (justOpened) depth++;
    else if (closes) depth--;
    else if (byte === QUOTE)
      for (at++; at < json.length && json[at] !== QUOTE; at++) if (json[at] === BACKSLASH) at++;
    if (depth > MAX_DEPTH) throw new InvalidInput(`the body must nest at most ${MAX_DEPTH} levels`);
    if (values > MAX_VALUES)
      throw new InvalidInput(`the body must have at most ${MAX_VALUES} values`);
  }
}
