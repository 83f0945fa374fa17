import { expect, test } from 'vitest';
import { fc } from '../../test/support/seeded.js';
import { parseClientFrame } from './client-frame.js';

const parse = (frame: object) => parseClientFrame(JSON.stringify(frame));
const TAP = { type: 'start', namespace: 'ns', ephemeral: true };

test.for([
  [{ type: 'subscribe' }, 'type must be "start" or "ack", not "subscribe"'],
  [{ type: 'ack' }, 'id is required'],
  [{ type: 'start', namespace: 'ns', autoack: 'yes' }, 'autoack must be true or false, not "yes"'],
  [{ ...TAP, filter: { topic: 'a' } }, 'filter may have only "events"'],
  [
    { ...TAP, filter: { events: '(' } },
    'filter.events must be a regular expression of up to 256 characters, not "("',
  ],
] as const)('%j is invalid', ([frame, reason]) => {
  expect(parse(frame)).toEqual({ event: 'invalid', data: reason });
});

test('a pattern that would stall a backtracking engine is just a pattern', () => {
  const { data } = parse({ ...TAP, filter: { events: `${'('.repeat(40)}.*${')*'.repeat(40)}!` } });
  expect(
    typeof data === 'object' && data.role.kind === 'tap' && data.role.wants('token-transfer'),
  ).toBe(false);
  expect(data).toMatchObject({ role: { kind: 'tap' } });
});

test('any frame is a start with a namespace, an ack with an id, or invalid with a reason', () => {
  const value = fc.oneof(
    fc.constantFrom('start', 'ack', 'ns', true, { events: 'a' }, { id: 'a' }),
    fc.jsonValue(),
  );
  const object = fc.dictionary(
    fc.constantFrom('type', 'event', 'data', 'id', 'namespace', 'ephemeral', 'filter'),
    value,
  );
  fc.assert(
    fc.property(
      fc.oneof(
        fc.string(),
        fc.json(),
        object.map((frame) => JSON.stringify(frame)),
      ),
      (text) => {
        const { event, data } = parseClientFrame(text);
        expect(event === 'start' ? data.namespace : data).toMatch(/^.+$/s);
      },
    ),
    { numRuns: 2000 },
  );
});
