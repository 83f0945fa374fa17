// Inputs on which a verdict could be wrong.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, test, type TestContext } from 'vitest';
import { auditOf } from '../support/audit.js';
import { BOB, OUTSIDER } from '../support/chain.js';
import { calls, FussyNode, refusalOf, resultOf } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { editingLogs, watchBlockFetches } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, stackFor, type StackOptions } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** A stack whose pool `gold` has three mints of 5. No recheck mends what a test breaks. */
async function setUp(context: TestContext, options: StackOptions = {}) {
  const node = new FussyNode();
  const env = { RECHECK_SECONDS: '0', FEED_QUIET_SECONDS: '5', ...options.env };
  const evmconnect = { node, ...options.evmconnect };
  const stack = await stackFor(context, { ...options, env, evmconnect });
  const owner = await Outsider.deploy(stack.chain);
  for (let mint = 0; mint < 3; mint++) await owner.mint(5);
  await stack.chain.mine(evmconnect.confirmations ?? 0);
  const pool = await stack.poolOver(owner.config(), 'gold');
  const expectWhole = async () => {
    const { core, chain } = await stack.ledgers(pool, 90_000);
    context.expect(core).toEqual(chain);
  };
  await expectWhole();
  // Or a fault that is meant for the audit could strike one of the service's own reads.
  await stack.ended('rechecks');
  return {
    stack,
    node,
    owner,
    expectWhole,
    async audit(...flags: string[]) {
      const { code, report, stderr } = await auditOf(stack, ['--json', ...flags]).outcome;
      return { code, stderr, ...report, gold: report.pools[0] };
    },
    /** Every query leaves out the logs of the blocks after the head. Receipts still have them. */
    async omitLaterLogs() {
      const head = await stack.chain.head();
      return () => node.add(editingLogs((logs) => logs.filter((log) => log.blockNumber <= head)));
    },
  };
}

describe('the audit', { concurrent: true, timeout: 400_000 }, () => {
  test('asks for no transaction, so a node without old ones does no harm', async (context) => {
    const { node, owner, audit, expectWhole } = await setUp(context);
    // More than evmconnect keeps in its cache of transactions.
    for (let mint = 0; mint < 260; mint++) await owner.mint(1);
    await expectWhole();
    let asked = 0;
    node.add((request, usual) =>
      request.method.startsWith('eth_getTransactionBy') && ++asked
        ? resultOf(request, null)
        : usual(),
    );
    context.expect(await audit()).toMatchObject({ code: 0, gold: { transfers: 263 } });
    context.expect(asked).toBe(0);
  });

  test('covers only confirmed blocks, whatever a leap does meanwhile', async (context) => {
    const { stack, node, owner, audit } = await setUp(context, {
      evmconnect: { confirmations: 20 },
      anvilArgs: ['--prune-history', '200'],
      blockMs: 0,
    });
    const first = await owner.mint(1000);
    for (let mint = 1; mint < 5; mint++) await owner.mint(1000);
    const before = await audit();
    context.expect(before.gold).toMatchObject({ verdict: 'agrees', transfers: 3 });
    context.expect(before.gold.toBlock).toBeLessThanOrEqual((await stack.chain.head()) - 20);

    let leap: Promise<unknown> | undefined;
    node.add(async (request, usual) => {
      const answer = await usual();
      if (answer.result?.[0]?.topics) await (leap ??= stack.chain.mine(100));
      return answer;
    });
    const { gold } = await audit();
    context.expect(leap).toBeDefined();
    context
      .expect(gold)
      .toMatchObject({ verdict: 'agrees', transfers: 3, findings: [], notes: [] });
    context.expect(gold.toBlock).toBeLessThan(first);
  });

  test('finds the last confirmed block behind a slow node', async (context) => {
    const { stack, node, audit } = await setUp(context, {
      env: { FEED_QUIET_SECONDS: '15' },
      evmconnect: { confirmations: 20 },
      blockMs: 0,
    });
    const evmconnectReaches = watchBlockFetches(node);
    await stack.chain.mine(5);
    const head = await stack.chain.head();
    // On streams, a block counts as a confirmation only once evmconnect knows of it.
    if (!IS_NODE_RUN) await evmconnectReaches(head);
    node.delayMs = 200;
    context.expect((await audit()).gold).toMatchObject({ verdict: 'agrees', toBlock: head - 20 });
  });

  test('says just that, if the logs and the contract disagree', async (context) => {
    const { stack, owner, audit, omitLaterLogs } = await setUp(context);
    (await omitLaterLogs())();
    await owner.mint(5000);
    const block = await stack.chain.head();
    const outcome = await until(
      'it to cover the mint',
      async () => {
        const { code, gold } = await audit('--repair');
        return gold.toBlock >= block && { code, gold };
      },
      120_000,
    );
    context.expect(outcome).toMatchObject({
      code: 2,
      gold: {
        findings: [],
        contradictions: [{ account: OUTSIDER, id: '1', logs: '15', contract: '5015' }],
        notes: [context.expect.stringContaining('not what its logs add up to')],
      },
    });
  });

  test('calls nothing extra that a receipt has, or that has no receipt', async (context) => {
    const { node, owner, audit, omitLaterLogs, expectWhole } = await setUp(context);
    const omit = await omitLaterLogs();
    await owner.mint(1000);
    await owner.send('burn', [OUTSIDER, 1, 1000]);
    await owner.approve(BOB, true);
    await expectWhole();
    omit();
    const covering = () =>
      until(
        'it to cover them',
        async () => {
          const outcome = await audit();
          return (outcome.code !== 0 || outcome.gold.transfers === 5) && outcome;
        },
        120_000,
      );
    context.expect(await covering()).toMatchObject({
      code: 2,
      gold: {
        findings: [],
        notes: ['Could not tell: the node has left out logs that its receipts have.'],
      },
    });

    node.add((request, usual) =>
      request.method === 'eth_getTransactionReceipt' ? resultOf(request, null) : usual(),
    );
    const { code, gold } = await covering();
    context
      .expect(gold.findings.map(({ problem }: Json) => problem))
      .toEqual(Array(3).fill('unverified'));
    context.expect(code).toBe(2);
  });

  test("calls a transfer extra once its transaction's receipt lacks it", async (context) => {
    const { stack, node, owner, audit } = await setUp(context);
    const twin = (log: Json) => [log, { ...log, logIndex: '0x7' }];
    const mend = node.add(editingLogs((logs) => logs.flatMap(twin)));
    await owner.mint(1000);
    await until('both', async () => (await stack.count('/tokens/transfers')) === 5);
    mend();
    context.expect(await audit()).toMatchObject({
      code: 1,
      gold: {
        findings: [
          { what: 'transfer', problem: 'extra', core: `1000 minted to ${OUTSIDER}` },
          { what: 'balance', chain: '1015', core: '2015' },
        ],
      },
    });
  });

  test("cannot tell if the node will not give the contract's balances", async (context) => {
    const { node, audit } = await setUp(context);
    node.refuse(calls('eth_call', 'balanceOfBatch(address[],uint256[])'), 'missing trie node');
    context.expect(await audit()).toMatchObject({
      code: 2,
      gold: { notes: [context.expect.stringMatching(/against the contract: .*missing trie node/)] },
    });
  });

  test.for([0, 20])(
    'needs only recent state, with %i confirmations and balances that move',
    async (confirmations, context) => {
      const { node, owner, audit } = await setUp(context, { evmconnect: { confirmations } });
      const isForBalances = calls('eth_call', 'balanceOfBatch(address[],uint256[])');
      let first: Promise<number> | undefined;
      node.add(async (request, usual) => {
        if (first || !isForBalances(request)) return usual();
        await (first = owner.mint(1));
        // So that evmconnect has heard of that block.
        await sleep(2000);
        return refusalOf(request, 'missing trie node');
      });
      const { code, gold } = await audit();
      context.expect([code, gold.notes]).toEqual([0, []]);
      context.expect(gold.toBlock).toBeLessThan(Number(await first));
    },
  );

  test('does not take a batch that waits, or an absent core, for a loss', async (context) => {
    const { stack, node, owner, audit } = await setUp(context, { proxied: true });
    await stack.confirm('pools', {
      name: 'nfts',
      type: 'nonfungible',
      config: owner.config(1024, { endId: '2047' }),
    });
    await stack.ended('backfills');
    const isForUri = calls('eth_call', 'uri(uint256)');
    // The slowness is the input: within each call's time limit, but long in all.
    const mend = node.add(async (request, usual) => {
      if (isForUri(request)) await sleep(10_000);
      return usual();
    });
    await owner.mintBatch(Array.from({ length: 100 }, (_, index) => 1024 + index));
    await until('the batch', async () => (await stack.poolStates())[0].unackedMs > 2000);
    const doubtOf = async () => {
      const { code, pools } = await audit('--pool', 'nfts');
      return [code, ...pools[0].notes];
    };
    const waited = [[0], [2, 'Could not tell: a batch is still on its way to core.']];
    context.expect(waited).toContainEqual(await doubtOf());
    mend();
    await until(
      'the batch to arrive',
      async () => (await stack.count('/tokens/transfers')) === 103,
      60_000,
    );

    stack.proxies[1]?.close();
    await owner.mint(1, 1024);
    const block = await stack.chain.head();
    await until('a later block', async () => (await stack.chain.head()) > block + 1);
    context
      .expect(await doubtOf())
      .toEqual([2, context.expect.stringContaining('core is not connected')]);
  });

  test('reports ids that no pool covers, and many pools bring no warning', async (context) => {
    const { stack, owner, audit } = await setUp(context);
    for (let id = 2; id <= 12; id++) await stack.poolOver(owner.config(id), `pool${id}`);
    await owner.mintBatch([12, 13, 14, 13]);
    await until('the mint', async () => (await stack.count('/tokens/transfers')) === 4);
    await stack.ended('backfills');
    const uncovered = [{ contract: owner.address, transfers: 3, ids: ['13', '14'] }];
    context.expect(await audit()).toMatchObject({ code: 0, uncovered, stderr: '' });
    context.expect(await audit('--pool', 'gold')).toMatchObject({ code: 0, uncovered });
    context.expect(stack.connector.output).not.toContain('MaxListeners');
  });

  test('warns of a pool whose indexes have changed their meaning', async (context) => {
    const { stack, owner, audit } = await setUp(context);
    const config = owner.config(1000, { endId: '1049' });
    await stack.confirm('pools', { name: 'cards', type: 'nonfungible', config });
    context.expect(await audit('--pool', 'cards')).toMatchObject({
      code: 0,
      pools: [{ notes: [context.expect.stringContaining('tokenIndex 8 meant id 1000 there')] }],
    });
  });

  test("leaves out the pools of core's other plugin, on another chain", async (context) => {
    const other = await stackFor(context);
    await other.core.stop();
    const { stack, audit } = await setUp(context, { secondTokensUrl: other.connector.root.url });
    const stranger = await Outsider.deploy(other.chain);
    await stranger.mint(7);
    const request = { name: 'abroad', connector: 'second', type: 'fungible' };
    await stack.confirm('pools', { ...request, config: stranger.config() });
    await until('its mint', async () => (await stack.count('/tokens/transfers')) === 4);
    context.expect(await audit()).toMatchObject({
      code: 0,
      pools: [{ name: 'gold' }],
      otherPools: ['abroad'],
    });
  });

  test.runIf(IS_NODE_RUN)(
    'needs no quiet period to find a loss, or to repair it',
    async (context) => {
      // Longer than the test may take.
      const { stack, node, owner, audit } = await setUp(context, {
        env: { FEED_QUIET_SECONDS: '3600' },
      });
      const mend = node.add(
        editingLogs((logs) => logs.filter((log) => Number(log.logIndex) === 0)),
      );
      await owner.mintInOneBlock(2);
      await until('the first', async () => (await stack.count('/tokens/transfers')) === 4);
      mend();
      context
        .expect(await audit())
        .toMatchObject({ code: 1, gold: { findings: [{ problem: 'missing' }, {}] } });
      context.expect(await audit('--repair')).toMatchObject({ code: 0, gold: { repaired: 2 } });
    },
  );
});
