import { expect, test } from 'vitest';
import { outlookOn, type Evidence } from './outlook.js';

const IDLE = { hasHistories: false, unackedMs: 0 };
const ON_NODE = { ...IDLE, nodeCursor: 10 };
const OTHER = { silence: 'it does not say' };

test.for<[string, Partial<Evidence>, 'loss' | 'wait' | 'unknown']>([
  ['all is idle', { progress: IDLE }, 'loss'],
  ['a batch is on its way', { progress: { ...IDLE, unackedMs: 1 } }, 'wait'],
  ['a stream is behind', { progress: IDLE, isUpstreamReading: true }, 'wait'],
  ['a stream stands still', { progress: { ...IDLE, stallCause: 'stuck' } }, 'unknown'],
  ['core is not connected', { progress: { hasHistories: false } }, 'unknown'],
  ['core has later ones', { progress: { hasHistories: false }, showsGap: true }, 'loss'],
  [
    'later ones overtook a batch',
    { progress: { ...IDLE, unackedMs: 9000 }, showsGap: true },
    'wait',
  ],
  ['a history is open', { progress: { ...ON_NODE, hasHistories: true }, showsGap: true }, 'wait'],
  ["the node's cursor is behind", { progress: { ...ON_NODE, nodeCursor: 9 } }, 'wait'],
  ["the node's cursor has passed", { progress: { ...ON_NODE, unackedMs: 5 } }, 'loss'],
  ['another connector runs', { progress: OTHER }, 'unknown'],
  ['another connector has sent later ones', { progress: OTHER, showsGap: true }, 'loss'],
])('what core lacks, when %s', ([, evidence, expected]) => {
  const given = { progress: undefined, isUpstreamReading: false, showsGap: false, toBlock: 10 };
  const { whyPending, isWorthWaiting } = outlookOn({ ...given, ...evidence });
  expect(isWorthWaiting ? 'wait' : whyPending ? 'unknown' : 'loss').toBe(expected);
});
