import { afterAll, beforeAll, expect, test } from 'vitest';
import { ALICE, BOB, CAROL, fixture, OUTSIDER } from '../support/chain.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();
const stack = new Stack();
beforeAll(() => stack.start());
afterAll(() => stack.stop());

test('a replay brings in missed history, counts nothing twice and leaves approvals right', async () => {
  const artifact = fixture('OpenZeppelinLike');
  const address = await stack.chain.deploy(artifact);
  const contract = await stack.chain.contract(address, artifact);
  await (await contract.mint(OUTSIDER, 1, 100, '0x')).wait();
  await (await contract.safeBatchTransferFrom(OUTSIDER, BOB, [1, 1], [5, 6], '0x')).wait();
  await (await contract.setApprovalForAll(CAROL, true)).wait();
  // Far enough for evmconnect to catch up in pages, and to move idle listeners' checkpoints.
  await stack.chain.mine(600);

  const blockNumber = String(await stack.chain.head());
  const config = { address, startId: '1', endId: '1', blockNumber };
  const pool = await stack.confirm('pools', { name: 'late', type: 'fungible', config });
  const approvals = (filter = {}) => stack.list('/tokens/approvals', { pool: pool.id, ...filter });
  await until('the old approval', async () => (await approvals()).length === 1);
  await (await contract.setApprovalForAll(CAROL, false)).wait();
  await stack.confirm('mint', { pool: 'late', amount: '7' });
  expect((await stack.coreLedger(pool)).balances).toEqual({ [`${ALICE} `]: '7' });

  const poolData = `default|${pool.id}`;
  const request = { namespace: 'default', poolLocator: pool.locator, poolData, fromBlock: '0' };
  expect(await stack.connector.api.post('/replaypool', request)).toMatchObject({ status: 204 });
  await until('the replay', async () => (await stack.coreLedger(pool)).transfers.length >= 4);
  await stack.confirm('mint', { pool: 'late', amount: '1' });

  const { core, chain } = await stack.ledgers(pool);
  expect(core).toEqual(chain);
  expect(core.balances).toEqual({ [`${ALICE} `]: '8', [`${BOB} `]: '11', [`${OUTSIDER} `]: '89' });
  expect(await approvals({ active: 'true' })).toMatchObject([{ operator: CAROL, approved: false }]);
});
