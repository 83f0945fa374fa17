// Runs our connector and the one in OTHER_CONNECTOR_COMMAND in turn, and prints medians and ratios.
// An argument narrows the run to the scenarios with that text in their name.
import { OUR_COMMAND, shellCommand } from '../test/support/connector.js';
import { figure, median, printHeader, printRow, repeat } from './measure.js';
import { SCENARIOS } from './scenarios.js';

const { OTHER_CONNECTOR_COMMAND, BENCH_ROUNDS = '3' } = process.env;
const other = OTHER_CONNECTOR_COMMAND ? shellCommand(OTHER_CONNECTOR_COMMAND) : undefined;
if (!other) console.log('Set OTHER_CONNECTOR_COMMAND to compare with another connector.');

printHeader('Work', 'Other', 'Ours', 'Ratio');
for (const { name, run } of SCENARIOS.filter(({ name }) => name.includes(process.argv[2] ?? ''))) {
  const rounds = await repeat(Number(BENCH_ROUNDS), async () => ({
    theirs: other ? await run(other, 1) : NaN,
    ours: await run(OUR_COMMAND, 1),
  }));
  const theirs = median(rounds.map((round) => round.theirs));
  const ours = median(rounds.map((round) => round.ours));
  printRow(
    name,
    other ? `${figure(theirs)} ms` : '',
    `${figure(ours)} ms`,
    other ? `${figure(theirs / ours)}x` : '',
  );
}
