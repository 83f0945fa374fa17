import { expect, test } from 'vitest';
import { parseNote } from './earlier-formats.js';

const contract = `0x${'ab'.repeat(20)}`;
const parse = (name: string) => parseNote({ id: '1', name, fromBlock: 40, catchingUp: false });

test.for([
  [`cursor|t|${contract}|node|30`, { kind: 'live', events: 'all', freshFrom: 30 }, undefined],
  [`owed|t.5|transfers|first|${contract}|k`, { kind: 'backfill', freshFrom: 0 }, 'k'],
  [`owed|t.5.9|approvals|first|${contract}|k`, { kind: 'backfill', freshFrom: 9 }, 'k'],
  [`owed|t|approvals|again|${contract}|*`, { kind: 'replay', events: 'approvals' }, undefined],
  [`recheck|t.5|all|again|${contract}|*`, { kind: 'replay', events: 'all' }, undefined],
] as const)('%s is a cursor', ([name, cursor, key]) => {
  expect(parse(name)).toMatchObject({ contract, cursor: { ...cursor, from: 40 } });
  expect(parse(name)?.key).toBe(key);
});

test.for(['changed|t', 'watched|t', `owed|t|nothing|first|${contract}|k`])('%s is none', (name) => {
  expect(parse(name)).toBeUndefined();
});
