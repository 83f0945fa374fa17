import { expect, onTestFinished, test } from 'vitest';
import { auditOf } from '../support/audit.js';
import { BOB, OUTSIDER } from '../support/chain.js';
import { calls, FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

async function setUp() {
  const [stack, node] = [new Stack(), new FussyNode()];
  onTestFinished(() => stack.stop());
  await stack.start({ env: { FEED_QUIET_SECONDS: '5' }, evmconnect: { node } });
  const refuseLogs = (matches: (filter: Json) => boolean, message: string) =>
    node.refuse(({ method, params }) => method === 'eth_getLogs' && matches(params[0]), message);
  return { stack, node, refuseLogs, owner: await Outsider.deploy(stack.chain) };
}

test('a node that serves logs only by address gives a pool its whole history', async () => {
  const { stack, refuseLogs, owner } = await setUp();
  refuseLogs(({ address }) => !address, 'Please specify an address in your request');
  await owner.mixed(20);
  await stack.chain.mine(2000);
  await owner.mixed(20);
  await stack.chain.mine(300);
  await owner.mixed(20);

  const pool = await stack.confirm('pools', {
    name: 'p',
    type: 'fungible',
    config: owner.config(),
  });
  await owner.mixed(20);
  const { core, chain } = await stack.ledgers(pool, 60_000);
  expect(core).toEqual(chain);
  await stack.ended('history streams');
});

test('on a node that refuses every fourth call, a history ends and so does an audit', async () => {
  const { stack, node, owner } = await setUp();
  await owner.mixed(20);
  let count = 0;
  node.refuse(({ method }) => method === 'eth_call' && ++count % 4 === 0, 'rate limit exceeded');
  await stack.confirm('pools', { name: 'p', type: 'fungible', config: owner.config() });
  await stack.ended('history streams', 60_000);
  // Whichever calls are the fourth ones, the audit's first is refused.
  node.refuse(calls('eth_call', 'supportsInterface(bytes4)'), 'rate limit exceeded', 1);
  expect(await auditOf(stack).outcome).toMatchObject({ code: 0 });
});

test('on a pruned node, transfers flow and the scan of approvals is shown to stand still ', async () => {
  const { stack, refuseLogs, owner } = await setUp();
  await stack.chain.mine(2000);
  refuseLogs(({ fromBlock }) => Number(fromBlock) < 1500, 'pruned history unavailable');
  await owner.approve(BOB, true);
  const config = owner.config(1, { blockNumber: String(await stack.chain.head()) });
  const pool = await stack.confirm('pools', { name: 'p', type: 'fungible', config });
  await owner.mint();
  await until('the mint', async () => (await stack.coreLedger(pool)).transfers.length);

  await stack.connector.logged('a feed stands still', undefined, 90_000);
  const status = async () => (await stack.connector.api.get('/pools?namespace=default')).body[0];
  expect(await status()).toMatchObject({ stalled: true });
  const stalled = { events: 'approvals', reading: 'first', state: 'stalled', block: '0' };
  expect((await status()).histories).toContainEqual({
    ...stalled,
    blocksBehind: expect.any(Number),
  });

  stack.connector.env.EARLIEST_BLOCK = '1500';
  await stack.connector.restart('SIGTERM');
  const { core, chain } = await stack.ledgers(pool, 60_000);
  expect(core).toEqual(chain);
  expect(core.approvals).toEqual({ [`${OUTSIDER}:${BOB}`]: true });
  await stack.ended('history streams');
  expect(await status()).toMatchObject({ stalled: false, histories: [] });
});
