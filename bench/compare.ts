// Runs our connector and the one in OTHER_CONNECTOR_COMMAND in turn, and prints ranges and ratios.
// An argument narrows the run to the scenarios with that text in their name.
import { OUR_COMMAND, shellCommand } from '../test/support/connector.js';
import { printHeader, printRow, range, runs } from './measure.js';
import { SCENARIOS } from './scenarios.js';

const { OTHER_CONNECTOR_COMMAND } = process.env;
const other = OTHER_CONNECTOR_COMMAND ? shellCommand(OTHER_CONNECTOR_COMMAND) : undefined;
if (!other) console.log('Set OTHER_CONNECTOR_COMMAND to compare with another connector.');

printHeader('Work', 'Other', 'Ours', 'Ratio');
for (const { name, run } of SCENARIOS.filter(({ name }) => name.includes(process.argv[2] ?? ''))) {
  const rounds = await runs(async () => ({
    theirs: other ? await run(other, 1) : NaN,
    ours: await run(OUR_COMMAND, 1),
  }));
  printRow(
    name,
    other ? range(rounds, ({ theirs }) => theirs, ' ms') : '',
    range(rounds, ({ ours }) => ours, ' ms'),
    other ? range(rounds, ({ theirs, ours }) => theirs / ours, 'x') : '',
  );
}
