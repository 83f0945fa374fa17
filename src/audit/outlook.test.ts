import { expect, test } from 'vitest';
import { outlookOn, type Evidence } from './outlook.js';

const IDLE = { hasHistories: false, unackedMs: 0 };
const ON_NODE = { ...IDLE, nodeCursor: 10 };
const OTHER = { silence: 'it does not say' };

test.for<[string, Partial<Evidence>, 'loss' | 'wait' | 'unknown']>([
  ['all is idle', { delivery: IDLE }, 'loss'],
  ['a batch is on its way', { delivery: { ...IDLE, unackedMs: 1 } }, 'wait'],
  ['a stream is behind', { delivery: IDLE, isUpstreamReading: true }, 'wait'],
  ['a stream stands still', { delivery: { ...IDLE, stallCause: 'stuck' } }, 'unknown'],
  ['core is not connected', { delivery: { hasHistories: false } }, 'unknown'],
  ['core has later ones', { delivery: { hasHistories: false }, showsGap: true }, 'loss'],
  [
    'later ones overtook a batch',
    { delivery: { ...IDLE, unackedMs: 9000 }, showsGap: true },
    'wait',
  ],
  ['a history is open', { delivery: { ...ON_NODE, hasHistories: true }, showsGap: true }, 'wait'],
  ["the node's cursor is behind", { delivery: { ...ON_NODE, nodeCursor: 9 } }, 'wait'],
  ["the node's cursor has passed", { delivery: { ...ON_NODE, unackedMs: 5 } }, 'loss'],
  ['another connector runs', { delivery: OTHER }, 'unknown'],
  ['another connector has sent later ones', { delivery: OTHER, showsGap: true }, 'loss'],
])('what core lacks, when %s', ([, evidence, expected]) => {
  const given = { delivery: undefined, isUpstreamReading: false, showsGap: false, toBlock: 10 };
  const { doubt, isWorthWaiting } = outlookOn({ ...given, ...evidence });
  expect(isWorthWaiting ? 'wait' : doubt ? 'unknown' : 'loss').toBe(expected);
});
