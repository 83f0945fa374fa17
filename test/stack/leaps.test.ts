// evmconnect never sends the logs that wait for confirmations when one poll brings over 50 blocks.
import { expect, onTestFinished, test } from 'vitest';
import { BOB } from '../support/chain.js';
import { FussyNode } from '../support/fussy-node.js';
import { Outsider } from '../support/outsider.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();
const FOUND = 'a recheck found events that the first reading had missed';

async function setUp(confirmations: number, { hasSent = true, onPostgres = false } = {}) {
  const [stack, node] = [new Stack(), new FussyNode()];
  onTestFinished(() => stack.stop());
  // Only streams with confirmations need a recheck for this.
  const RECHECK_SECONDS = confirmations > 0 && !IS_NODE_RUN ? '20' : '0';
  const env = { FEED_QUIET_SECONDS: '5', RECHECK_SECONDS };
  const evmconnect = { node, confirmations, verbose: true };
  await stack.start({ env, evmconnect, onPostgres, blockMs: 0 });
  const owner = await Outsider.deploy(stack.chain);
  const request = { name: 'p', type: 'fungible', config: owner.config() };
  const pool = await stack.confirm('pools', request);
  if (hasSent) await stack.core.api.ok('POST', '/tokens/pools', { name: 'q', type: 'fungible' });
  const isSettled = async () => {
    await stack.chain.mine(1);
    return (await stack.unfinishedOperations()).length === 0;
  };
  await until('the operations', isSettled, 60_000, 500);
  await stack.chain.mine(10);
  await stack.ended('backfills');

  async function leap() {
    const comeBack = node.refuse(() => true, 'upstream connect error');
    await stack.chain.mine(60);
    comeBack();
  }
  return { stack, owner, pool, leap };
}

const timesLogged = ({ upstream }: Stack, text: string) => upstream.output.split(text).length - 1;

/** Leaves a mint and an approval waiting for their confirmations. */
async function leaveWaiting(stack: Stack, owner: Outsider) {
  const held = () => timesLogged(stack, 'Added pending item Event');
  const before = held();
  await owner.mint(1);
  await owner.approve(BOB, true);
  if (!IS_NODE_RUN) await until('evmconnect to hold both', () => held() >= before + 2);
}

/** From then on, evmconnect will never send them. */
async function overtake(stack: Stack, owner: Outsider) {
  const sent = () => timesLogged(stack, 'confirmed=true');
  const before = sent();
  const isOvertaken = async () => (await owner.mint(2), IS_NODE_RUN || sent() > before);
  await until('a later event to overtake them', isOvertaken, 60_000, 500);
}

test.for<[string, { isAway?: boolean; hasSent?: boolean; onPostgres?: boolean }]>([
  ['while the connector runs', {}],
  ['before evmconnect has sent a transaction', { hasSent: false }],
  ['while the connector is down', { isAway: true }],
  ['while the connector is down, on Postgres', { isAway: true, onPostgres: true }],
])('no event is lost in a leap %s', async ([, { isAway, ...options }], { skip }) => {
  skip(options.onPostgres === true && !HAS_POSTGRES, 'needs POSTGRES_BIN');
  const { stack, owner, pool, leap } = await setUp(3, options);
  await leaveWaiting(stack, owner);
  if (isAway) await stack.connector.stop('SIGKILL');
  await leap();
  await overtake(stack, owner);
  stack.chain.keepMining();
  if (isAway) await stack.connector.start();

  const { core, chain } = await stack.ledgers(pool, 90_000);
  expect(core).toEqual(chain);
  // A new process cannot know what the one before had delivered, so it counts none of that.
  if (!IS_NODE_RUN && !isAway) {
    await stack.connector.logged(FOUND);
    const recovered = await stack.connector.metric('ff_events_recovered_total');
    expect(recovered).toBeGreaterThanOrEqual(2);
  }
  if (!IS_NODE_RUN) await stack.restartOurs({ RECHECK_SECONDS: '0' });
  await stack.ended('history streams');
});

test('without confirmations, a leap loses nothing even with no recheck', async () => {
  const { stack, owner, pool, leap } = await setUp(0);
  await owner.mixed(3);
  await leap();
  await owner.mixed(3);
  const { core, chain } = await stack.ledgers(pool, 60_000);
  expect(core).toEqual(chain);
  expect(stack.connector.output).not.toContain(FOUND);
});
