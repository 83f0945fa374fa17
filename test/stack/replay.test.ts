import { expect, onTestFinished, test } from 'vitest';
import { ALICE, BOB, CAROL, OUTSIDER } from '../support/chain.js';
import { Outsider } from '../support/outsider.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

test('a replay under traffic brings in what core missed, and puts an approval right ', async () => {
  // With no recheck, only the replay can bring them in.
  const env = { FEED_QUIET_SECONDS: '3', RECHECK_SECONDS: '0' };
  const stack = await new Stack().start({ env });
  onTestFinished(() => stack.stop());
  const owner = await Outsider.deploy(stack.chain);
  await owner.mixed(2);
  await stack.chain.mine(600);
  const config = owner.config(1, { blockNumber: String(await stack.chain.head()) });
  const pool = await stack.confirm('pools', { name: 'late', type: 'fungible', config });
  const { locator } = await stack.confirm('pools', { name: 'other', type: 'fungible' });
  await owner.approve(CAROL, true);
  await until('the approval', () => stack.count('/tokens/approvals'));
  await stack.ended('history streams');

  // Another client takes these from core.
  await stack.core.stop();
  const thief = await stack.connector.join('default');
  await owner.mint(7);
  await owner.approve(CAROL, false);
  await owner.approve(BOB, true);
  await thief.event('token-approval', ({ operator }) => operator === BOB);

  // After a disconnect, evmconnect sends a batch more than once. Only a later one shows that it is done.
  const later = { poolLocator: locator, signer: ALICE, to: BOB, amount: '1' };
  await stack.connector.api.ok('POST', '/mint', later);
  await thief.event('token-mint', ({ poolLocator }) => poolLocator === locator);
  await thief.close();
  await stack.core.start();
  expect(await stack.coreLedger(pool)).toMatchObject({
    transfers: [],
    approvals: { [`${OUTSIDER}:${CAROL}`]: true },
  });

  const poolData = `default|${pool.id}`;
  const request = { namespace: 'default', poolLocator: pool.locator, poolData, fromBlock: '0' };
  expect(await stack.connector.api.post('/replaypool', request)).toMatchObject({ status: 204 });
  await until('the replay, with a mint at each look', async () => {
    await owner.mint(1);
    return (await stack.coreLedger(pool)).approvals[`${OUTSIDER}:${BOB}`];
  });

  const { core, chain } = await stack.ledgers(pool);
  expect(core).toEqual(chain);
  expect(core.approvals).toEqual({
    [`${OUTSIDER}:${CAROL}`]: false,
    [`${OUTSIDER}:${BOB}`]: true,
  });
  await stack.ended('history streams');
});
