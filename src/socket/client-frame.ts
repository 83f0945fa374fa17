import { RE2JS } from 're2js';
import { ApiField, DEFAULTED, OPTIONAL } from '../api/api-field.js';
import { anyObject, flag, namespaceName, plainText } from '../validation/formats.js';
import { InvalidInput, messageOf, quote } from '../validation/invalid-input.js';
import {
  isList,
  isObject,
  isShallow,
  parseJson,
  unlessMalformed,
  valueAt,
  type JsonObject,
} from '../validation/json.js';
import { validate } from '../validation/validate.js';

export const MAX_FRAME_BYTES = 64 * 1024;
const MAX_FILTER_DEPTH = 100;

/** All that a tap can be sent. */
const TOKEN_EVENTS = ['pool', 'mint', 'burn', 'transfer', 'approval'] as const;
const EVENT_NAMES = ['receipt', ...TOKEN_EVENTS.map((kind) => `token-${kind}`)];

export class StartFields {
  @ApiField(namespaceName, 'Whose events and receipts to get.')
  namespace!: string;

  @ApiField(flag, 'Counts each batch as acked once it is sent.', DEFAULTED)
  autoack = false;

  @ApiField(flag, 'Makes a read-only tap, which never takes or delays a batch.', DEFAULTED)
  ephemeral = false;

  @ApiField(anyObject, 'For a tap only: `events` is a pattern over event names.', OPTIONAL)
  filter: JsonObject = {};
}

export class AckFields {
  @ApiField(plainText(256), "The batch's `id`.")
  id!: string;
}

export type Role =
  { kind: 'consumer'; autoack: boolean } | { kind: 'tap'; wants: (eventName: string) => boolean };

export interface Start {
  namespace: string;
  role: Role;
  /** How long its filter took to compile. */
  filterMs: number;
}

export type ClientFrame =
  | { event: 'start'; data: Start }
  | { event: 'ack'; data: string }
  | { event: 'invalid'; data: string };

const eventPattern = plainText(256);

/** Never throws: a bad frame comes out as `invalid`, with the reason. */
export function parseClientFrame(text: string): ClientFrame {
  try {
    const frame = parseJson(text);
    if (!isObject(frame)) throw new InvalidInput('a frame must be a JSON object');
    // Core sends {type, ...fields}; its documentation shows {event, data: fields}.
    const type = frame.type ?? frame.event;
    const fields = frame.type === undefined && isObject(frame.data) ? frame.data : frame;
    if (type === 'ack') return { event: 'ack', data: validate(AckFields, fields).id };
    if (type === 'start') return { event: 'start', data: parseStart(fields) };
    throw new InvalidInput(`type must be "start" or "ack", not ${quote(type)}`);
  } catch (error) {
    return { event: 'invalid', data: messageOf(error) };
  }
}

function parseStart(fields: JsonObject): Start {
  const { namespace, autoack, ephemeral, filter } = validate(StartFields, fields);
  if (!isShallow(filter, MAX_FILTER_DEPTH))
    throw new InvalidInput(`filter must nest at most ${MAX_FILTER_DEPTH} levels`);
  if (!ephemeral) {
    if (isEmpty(filter)) return { namespace, role: { kind: 'consumer', autoack }, filterMs: 0 };
    throw new InvalidInput('filter needs "ephemeral": true, or the events it hides would be lost');
  }
  if (!isEmpty({ ...filter, events: null }))
    throw new InvalidInput('filter may have only "events"');
  const startedAt = performance.now();
  const wanted = namesMatching(valueAt(filter, 'events'));
  const role: Role = { kind: 'tap', wants: (eventName) => wanted.includes(eventName) };
  return { namespace, role, filterMs: performance.now() - startedAt };
}

/** Core sends its empty filter as `{"message":{},"transaction":{},"blockchainevent":{}}`. */
function isEmpty(value: unknown): boolean {
  if (isObject(value) || isList(value)) return Object.values(value).every(isEmpty);
  return value === undefined || value === null || value === '';
}

/**
 * RE2 is the syntax of FireFly's own filters, and never backtracks. A compiled pattern can take
 * megabytes, so only its verdicts are kept.
 */
function namesMatching(raw: unknown): string[] {
  if (isEmpty(raw)) return EVENT_NAMES;
  const source = eventPattern.parse(raw);
  const pattern = source && unlessMalformed(() => RE2JS.compile(source));
  if (pattern) return EVENT_NAMES.filter((name) => pattern.matcher(name).find());
  const rule = 'a regular expression of up to 256 characters';
  throw new InvalidInput(`filter.events must be ${rule}, not ${quote(raw)}`);
}
