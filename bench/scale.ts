// Our connector alone: time at ten times each size, and memory under a flood and under a stall.
import { setTimeout as sleep } from 'node:timers/promises';
import { OUR_COMMAND } from '../test/support/connector.js';
import { printHeader, printRow, range, repeat, residentMb, runs } from './measure.js';
import { Rig } from './rig.js';
import { MINT, NFT_MINTS, REACTIVATION, TRANSFERS } from './scenarios.js';

printHeader('Work', 'At ten times the size');
for (const { name, run } of [MINT, TRANSFERS, NFT_MINTS, REACTIVATION])
  printRow(name, range(await runs(() => run(OUR_COMMAND, 10)), Number, ' ms'));

await Rig.with(OUR_COMMAND, undefined, async (rig) => {
  const nextLog = await rig.startWithPool('fungible');
  const resident = (which: 'now' | 'peak') => Math.round(residentMb(rig.connector.pid, which));
  const series = (sizes: number[]) => `${sizes.join(', ')} MB`;

  const flood = await repeat(5, () => rig.relay(200_000, nextLog).then(() => resident('now')));
  console.log(
    `\nResident after each 200,000 of a million events: ${series(flood)}; peak ${resident('peak')} MB`,
  );

  // Unacked, a batch comes again at every reconnect; here it comes ten times a second.
  rig.acking = false;
  const batch = rig.upstream.batchOf(Array.from({ length: 500 }, nextLog));
  const stall = await repeat(4, async () => {
    await repeat(100, () => rig.push(batch).then(() => sleep(100)));
    return resident('now');
  });
  console.log(`Resident every 10 s while core acks nothing: ${series(stall)}`);
});
