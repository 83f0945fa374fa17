import { expect, test } from 'vitest';
import { LeapWatch } from './leap-watch.js';

test.for([
  ['an outage on a chain that goes on', [90, 100, 100, 100, 170, 180, 190], 100],
  ['an outage on a chain that then rests', [100, 100, 160, 160, 160], 100],
  ['a leap that two looks share', [100, 100, 130, 160], 100],
  ['a node that catches up in stages', [100, 100, 400, 400, 900, 905, 910], 100],
  ['two leaps, of which none has been read', [100, 100, 200, 200, 200, 200, 300, 300, 300], 100],
  ['a leap that is not over', [100, 100, 400, 800, 810], undefined],
  ['a slow chain', [100, 100, 101, 101, 102, 103, 103, 104], undefined],
  ['a short outage', [100, 100, 140, 145, 150, 155, 160], undefined],
  ['a fast chain that never stands still', [100, 200, 300, 340, 380, 420], undefined],
] as const)('%s', ([, blocks, leaptFrom]) => {
  const watch = new LeapWatch();
  for (const block of blocks) watch.look(block);
  expect(watch.leaptFrom).toBe(leaptFrom);
});
