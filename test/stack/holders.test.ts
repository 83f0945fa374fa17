import { expect, test } from 'vitest';
import { chainLedger } from '../support/chain-ledger.js';
import { BOB, CAROL, OUTSIDER } from '../support/chain.js';
import { commandIn } from '../support/command.js';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import type { Env } from '../support/program.js';
import { scratchFile } from '../support/scratch.js';
import { requireStack, stackFor, type Stack } from '../support/stack.js';

requireStack();

const holders = (stack: Stack, flags: string[] = [], env: Env = {}) =>
  commandIn(stack, ['holders', '--pool', 'p', ...flags], env).outcome;

const refusal = (words: string) => ({
  code: 2,
  stdout: '',
  stderr: expect.stringContaining(words),
});

test('it lists the holders at a block whose state the node has dropped', async (context) => {
  const options = { evmconnect: { confirmations: 2 }, anvilArgs: ['--prune-history', '32'] };
  const stack = await stackFor(context, options);
  const owner = await Outsider.deploy(stack.chain);
  const config = { address: owner.address, startId: '1', endId: '20' };
  const pool = await stack.confirm('pools', { name: 'p', type: 'nonfungible', config });
  await owner.mixed(10);
  await owner.mint(7, 11);
  await owner.mint(1, 3);
  const block = await owner.send('burn', [OUTSIDER, 3, 1]);
  const { balances } = await chainLedger(stack.chain, pool.locator);
  await owner.mixed(40);
  await stack.ledgers(pool, 90_000);

  const { code, stdout, stderr } = await holders(stack, ['--block', String(block)]);
  expect([code, stderr]).toEqual([0, `p had 4 holders at block ${block}.\n`]);
  const rows = Object.entries(balances).map(([holder, amount]) =>
    holder.replace(' ', `,${amount},`),
  );
  const [header, ...listed] = stdout.trimEnd().split('\n');
  expect([header, listed.toSorted()]).toEqual(['address,amount,tokenIndex', rows.sort()]);
  expect(listed.slice(0, 3).map((row) => row.split(',')[2])).toEqual(['0', '1', '10']);

  await stack.confirm('pools', { name: 'votes', type: 'fungible' });
  const flags = ['--pool', 'votes', '--name', 'ballot', '--json'];
  const { report } = await commandIn(stack, [
    'airdrop',
    scratchFile('holders.csv', stdout),
    ...flags,
  ]).outcome;
  const total = Object.values(balances).reduce((sum, amount) => sum + Number(amount), 0);
  expect(report).toMatchObject({ paid: 4, total: String(total) });

  await stack.chain.stopMining();
  const head = await stack.chain.head();
  expect(await holders(stack, ['--block', String(head)])).toMatchObject(
    refusal(`block ${head} is not confirmed`),
  );
});

test('it prints no list that it knows to be incomplete', async (context) => {
  const stack = await stackFor(context);
  const owner = await Outsider.deploy(stack.chain);
  const pool = await stack.poolOver(owner.config());
  const first = await owner.send('mint', [BOB, 1, 5, '0x']);
  await owner.mint(10);
  await stack.ledgers(pool, 90_000);
  // Core does not hear of these.
  await stack.connector.stop('SIGTERM');
  const second = await owner.mint(1);
  const third = await owner.send('mint', [CAROL, 1, 3, '0x']);
  await owner.send('safeTransferFrom', [CAROL, BOB, 1, 2, '0x'], CAROL);

  const node = new FussyNode();
  const env = { RPC_URL: await node.inFrontOf(stack.chain.anvil.url), RPC_CONFIRMATIONS: '0' };
  expect((await holders(stack, ['--json'], env)).report.holders).toEqual([
    { address: OUTSIDER, amount: '11' },
    { address: CAROL, amount: '1' },
    { address: BOB, amount: '7' },
  ]);
  const evidence = {
    [first]: `core has a transfer that the logs lack (5 minted to ${BOB} in block ${first})`,
    [second]: 'the logs add up to 10, the contract has 11',
    [third]: `${CAROL} has sent more than it has received`,
  };
  for (const [block, words] of Object.entries(evidence)) {
    const mend = node.add(async (request, usual) => {
      const answer = await usual();
      const isKept = (log: Json) => Number(log.blockNumber) !== Number(block);
      return request.method === 'eth_getLogs'
        ? { ...answer, result: answer.result.filter(isKept) }
        : answer;
    });
    expect(await holders(stack, [], env)).toMatchObject(refusal(words));
    mend();
  }
  expect(await holders(stack, [], { EARLIEST_BLOCK: String(first + 1) })).toMatchObject(
    refusal(`Try an EARLIEST_BLOCK below ${first + 1}`),
  );
});
