import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LeapWatch } from './leap-watch.js';

const still = (block: number, looks: number) => Array<number>(looks).fill(block);
const steps = (from: number, step: number, looks: number) =>
  Array.from({ length: looks }, (_, look) => Math.floor(from + step * (look + 1)));

function leapsAmong(blocks: readonly number[]) {
  const watch = new LeapWatch(100);
  return blocks.flatMap((block) => {
    watch.look(block);
    const from = watch.leaptFrom;
    if (from !== undefined) watch.dismissLeap();
    return from ?? [];
  });
}

test.for([
  ['a short stall of a fast chain', [115, 130, ...still(130, 5), ...steps(205, 15, 12)], [130]],
  ['an outage on a chain that then rests', [...still(100, 60), ...still(160, 40)], [100]],
  ['a leap that two looks share', [110, 120, 150, 180, 190, 200], [120]],
  [
    'a leap that a slow node draws out',
    [...still(100, 60), ...steps(100, 4, 15), ...still(160, 30)],
    [100],
  ],
  ['a node that catches up in stages', [...still(100, 9), 400, 400, ...still(900, 15)], [100]],
  ['blocks that nobody watched', [170, 171, 172], [100]],
  ['a chain that always rushes', steps(100, 100, 130), [100, 6100]],
  ['a leap that is not over', [100, 400, 800, 1200], []],
  ['a short absence', [140, 141, 142, 143], []],
  ['a slow chain', steps(100, 1 / 12, 2000), []],
  ['a fast chain that never stands still', steps(100, 20, 200), []],
  ['a short outage', [...still(100, 30), ...steps(115, 0.5, 200)], []],
  ['a scan that starts again from its checkpoint', [100, 20, 60, 101, 102, 103], []],
] as const)('%s', ([, blocks, leaps]) => {
  expect(leapsAmong(blocks)).toEqual(leaps);
});

test('no leap is missed by watches that crash, and go on from what the last one stored', () => {
  const gain = fc.oneof(fc.constant(0), fc.nat(20), fc.integer({ min: 51, max: 400 }));
  const seconds = fc.array(fc.record({ gain, isAway: fc.boolean() }), { maxLength: 80 });
  const rest = Array(100).fill({ gain: 0, isAway: false });
  fc.assert(
    fc.property(seconds, (before) => {
      let [block, stored] = [0, 0];
      let watch: LeapWatch | undefined;
      let unread: number[] = [];
      for (const { gain, isAway } of [...before, ...rest]) {
        if (gain > 50) unread.push(block);
        block += gain;
        watch = isAway ? undefined : (watch ?? new LeapWatch(stored));
        if (!watch) continue;
        watch.look(block);
        const from = watch.leaptFrom;
        if (from !== undefined) {
          unread = unread.filter((start) => start < from);
          watch.dismissLeap();
        }
        stored = watch.watchedTo;
      }
      expect(unread).toEqual([]);
    }),
  );
});
