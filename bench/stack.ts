// Real core, evmconnect and anvil: what more pools on one contract cost, and what more contracts do.
// Arguments choose a table and replace its sizes, as in `pools 1 300`, `contracts 10` or `other 1`.
// `history` and `idle` also take `node`, `streams` or `other`, as in `history node 2000`.
// `calls` takes `approvals`, `plans`, `long`, `idle` or `failover`.
// It fails if a history reaches core from the node too slowly: see history.ts.
// Every row has a stack of its own, because anvil slows down as its chain grows.
import { OUR_COMMAND, shellCommand } from '../test/support/connector.js';
import { FussyNode } from '../test/support/fussy-node.js';
import { Outsider } from '../test/support/outsider.js';
import { requireStack } from '../test/support/stack.js';
import { calls } from './calls.js';
import { history } from './history.js';
import { printHeader, printRow, range, runs } from './measure.js';
import { idle } from './reading.js';
import { StackRig } from './stack-rig.js';

requireStack();
const { OTHER_CONNECTOR_COMMAND } = process.env;

/** All mints go to the first pool. The others are over unused ids of the same contract. */
async function pools(command: string[], sizes: number[], mints: (pools: number) => number) {
  printHeader(
    'Pools',
    'Mint to confirmation',
    'Transfers/s',
    'Connector CPU a transfer',
    'Its share of all CPU',
  );
  for (const size of sizes) {
    await StackRig.with({ command }, async (rig) => {
      const blockNumber = String(await rig.stack.chain.head());
      await rig.growTo(size, async (id) => ({
        startId: String(id),
        endId: String(id),
        blockNumber,
      }));
      const loads = await runs(() => rig.load(mints(size)));
      printRow(
        size,
        range(await runs(() => rig.latencyMs()), Number, ' ms'),
        range(loads, (one) => one.perSecond),
        range(loads, (one) => one.connectorMs, ' ms'),
        range(loads, (one) => one.connectorShare, '%'),
      );
    });
  }
}

/** Each further contract has one pool, and no events. */
async function contracts(sizes: number[]) {
  const whenIdle = ['Idle: node calls/s', 'Idle: evmconnect CPU', 'Idle: connector CPU'];
  printHeader('Contracts', ...whenIdle, 'Transfers/s', 'Node calls a transfer');
  // An idle stream's cost is its polls, so these come as often as evmconnect's default has them.
  const events = { filterPollingInterval: '1s' };
  for (const size of sizes) {
    const evmconnect = { node: new FussyNode(), events };
    await StackRig.with({ evmconnect }, async (rig) => {
      await rig.growTo(size, async () => (await Outsider.deploy(rig.stack.chain)).config());
      const idles = await runs(() => rig.idle());
      const loads = await runs(() => rig.load(1000));
      printRow(
        size,
        range(idles, (one) => one.callsPerSecond),
        range(idles, (one) => one.evmconnect, '%'),
        range(idles, (one) => one.connector, '%'),
        range(loads, (one) => one.perSecond),
        range(loads, (one) => one.calls),
      );
    });
  }
}

const [table, ...rest] = process.argv.slice(2);
const wants = (name: string) => table === undefined || table === name;
const given = rest.map(Number).filter(Number.isInteger);
const names = rest.filter((argument) => !Number.isInteger(Number(argument)));
const sizesOr = (...sizes: number[]) => (given.length > 0 ? given : sizes);

if (wants('pools')) await pools(OUR_COMMAND, sizesOr(1, 100, 1000), () => 1000);
if (wants('contracts')) await contracts(sizesOr(1, 10, 100));
if (wants('history')) await history(names, sizesOr(2000, 20_000));
if (wants('calls')) await calls(names);
if (wants('idle')) await idle(names, sizesOr(1, 100));
if (wants('other') && OTHER_CONNECTOR_COMMAND) {
  const mints = (size: number) => (size > 10 ? 100 : 1000);
  await pools(shellCommand(OTHER_CONNECTOR_COMMAND), sizesOr(1, 100), mints);
}
