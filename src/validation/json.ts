export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

/** What `parse` gives, or undefined if it throws. */
export function unlessMalformed<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

/** The value of a JSON text, or undefined when the text is not JSON. */
export function parseJson(text: string): unknown {
  return unlessMalformed<unknown>(() => JSON.parse(text));
}

/** Whether `value` nests at most `depth` levels. Deep nesting makes `JSON.stringify` throw. */
export function isShallow(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => isShallow(member, depth - 1));
}

/** Follows `path` through nested objects; undefined where it ends early. */
export function valueAt(value: unknown, ...path: string[]): unknown {
  let node = value;
  for (const key of path) node = isObject(node) ? node[key] : undefined;
  return node;
}

/** The non-empty string at `path`, if there is one. */
export function textAt(value: unknown, ...path: string[]): string | undefined {
  const found = valueAt(value, ...path);
  return typeof found === 'string' && found !== '' ? found : undefined;
}

/** The non-empty strings of the object at `path`. */
export function textsIn(value: unknown, ...path: string[]): Partial<Record<string, string>> {
  const [found, texts] = [valueAt(value, ...path), {} as Record<string, string>];
  for (const [key, text] of isObject(found) ? Object.entries(found) : [])
    if (typeof text === 'string' && text !== '') texts[key] = text;
  return texts;
}

/** The list at `path`, or else an empty one. */
export function listAt(value: unknown, ...path: string[]): unknown[] {
  const found = valueAt(value, ...path);
  return isList(found) ? found : [];
}

const LARGE_JSON_BYTES = 4 * 2 ** 20;
const LONG_HEX = /(?<!\\)"0x[\da-f]{4096}[\da-f]*"/g;

/**
 * As `parseJson`, for data from the chain, which can outgrow the heap. Node keeps a long Latin-1 text
 * outside it, and so each long hex string is given as a slice of that.
 */
export function parseJsonBytes(bytes: Buffer): unknown {
  if (bytes.length < LARGE_JSON_BYTES) return parseJson(bytes.toString());
  const slices: string[] = [];
  const rest = bytes
    .toString('latin1')
    .replace(LONG_HEX, (quoted) => `{"":${slices.push(quoted.slice(1, -1)) - 1}}`);
  const revive = (_: string, value: unknown): unknown =>
    slices[Number(valueAt(value, ''))] ?? value;
  return unlessMalformed<unknown>(() => JSON.parse(Buffer.from(rest, 'latin1').toString(), revive));
}
