// evmconnect never sends the logs that wait for confirmations when one poll brings over 50 blocks.
import { expect, onTestFinished, test } from 'vitest';
import { BOB } from '../support/chain.js';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();
const REREAD = 'the chain has leapt ahead; reading it again';

async function setUp(confirmations: number, { hasSent = true, onPostgres = false } = {}) {
  const [stack, node] = [new Stack(), new FussyNode()];
  onTestFinished(() => stack.stop());
  const env = { FEED_QUIET_SECONDS: '5' };
  await stack.start({ env, evmconnect: { node, confirmations, verbose: true }, onPostgres });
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
  await stack.historiesEnded();

  async function leap() {
    const comeBack = node.refuse(() => true, 'upstream connect error');
    await stack.chain.mine(60);
    comeBack();
  }
  return { stack, owner, pool, leap };
}

const timesLogged = ({ upstream }: Stack, text: string) => upstream.output.split(text).length - 1;

test.for<[string, { isAway?: boolean; hasSent?: boolean; onPostgres?: boolean }]>([
  ['while the connector watches', {}],
  ['before evmconnect has sent a transaction', { hasSent: false }],
  ['while the connector is down', { isAway: true }],
  ['while the connector is down, on Postgres', { isAway: true, onPostgres: true }],
])('no event is lost in a leap %s', async ([, { isAway, ...options }], { skip }) => {
  skip(options.onPostgres === true && !HAS_POSTGRES, 'needs POSTGRES_BIN');
  const { stack, owner, pool, leap } = await setUp(3, options);
  const held = () => timesLogged(stack, 'Added pending item Event');
  const before = held();
  await owner.mint(1);
  await owner.approve(BOB, true);
  await until('evmconnect to hold both', () => held() >= before + 2);

  if (isAway) await stack.connector.stop('SIGKILL');
  await leap();
  const sent = () => timesLogged(stack, 'confirmed=true');
  const sentBefore = sent();
  const isOvertaken = async () => (await owner.mint(2), sent() > sentBefore);
  await until('a later event to overtake them', isOvertaken, 60_000, 500);
  stack.chain.keepMining();
  if (isAway) await stack.connector.start();

  const { core, chain } = await stack.ledgers(pool, 60_000);
  expect(core).toEqual(chain);
  await stack.connector.logged(REREAD);
  await stack.historiesEnded();
});

test('without confirmations, a leap is not read again', async () => {
  const { stack, leap } = await setUp(0);
  const leaptFrom = await stack.chain.head();
  await leap();
  await until(
    'the watch to pass it',
    async () => {
      const listeners: Json[] = await stack.upstream.api.ok('GET', '/subscriptions');
      return listeners.some((one) => one.name.startsWith('watched|') && one.fromBlock > leaptFrom);
    },
    60_000,
    500,
  );
  expect(stack.connector.output).not.toContain(REREAD);
});
