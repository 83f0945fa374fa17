// Core counts a transfer once for each id, and nodes do not all number their logs alike.
import { toQuantity } from 'ethers';
import { describe, test, type TestContext } from 'vitest';
import { auditOf } from '../support/audit.js';
import { FussyNode, type Fault } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import {
  editingReceiptLogs,
  raisingInQueries,
  receiptsCountingFromZero,
} from '../support/node-faults.js';
import { SampleOwner } from '../support/sample-owner.js';
import { requireStack, stackFor, type StackOptions } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

async function setUp(context: TestContext, options: StackOptions = {}) {
  const node = new FussyNode();
  const env = { RECHECK_SECONDS: '0', FEED_QUIET_SECONDS: '3' };
  const stack = await stackFor(context, { env, evmconnect: { node }, ...options });
  const owner = await SampleOwner.deploy(stack.chain);
  const pool = await stack.poolOver(owner.config);
  await stack.ended('rechecks');
  async function expectTransfers(count: number) {
    const { core, chain } = await stack.ledgers(pool);
    context.expect(core).toEqual(chain);
    context.expect(core.transfers).toHaveLength(count);
  }
  return { stack, node, owner, expectTransfers };
}

describe('no transfer counts twice', { concurrent: true }, () => {
  test.for<[string, Fault, number[]]>([
    ['receipts number their logs from 0', receiptsCountingFromZero, [5, 5]],
    ['queries give a higher transactionIndex', raisingInQueries('transactionIndex', 2), [10]],
  ])('when %s', async ([, fault, counts], context) => {
    const { node, owner, expectTransfers } = await setUp(context, { reader: 'node' });
    node.add(fault);
    await owner.mintInOneBlock(...counts);
    // Only the last block of an answer is checked against its receipts.
    await expectTransfers(10);
    await owner.mintInOneBlock(1);
    await expectTransfers(11);
  });

  test.skipIf(!process.env.ETHCONNECT_BIN)(
    'when ethconnect reads logs again in other polls',
    async (context) => {
      const stack = await stackFor(context, { kind: 'ethconnect', env: { EVENT_BATCH_SIZE: '2' } });
      const { upstream, connector } = stack;
      const owner = await SampleOwner.deploy(stack.chain);
      const pool = await stack.poolOver(owner.config);
      const counted = (count: number) =>
        until('the mints', async () => (await stack.count('/tokens/transfers')) >= count, 60_000);
      for (const count of [1, 2, 3]) await Promise.all([owner.mintInOneBlock(1), counted(count)]);
      // Batches end within these transactions, and so do the connector's lives.
      await owner.mintInOneBlock(25, 25);
      for (const count of [8, 20, 35]) {
        await counted(count);
        await connector.restart();
      }
      await counted(53);

      const listeners: Json[] = await upstream.api.ok('GET', '/subscriptions');
      const { id } = listeners.find(({ name }) => name.includes(':TransferSingle'));
      await upstream.api.ok('POST', `/subscriptions/${id}/reset`, { fromBlock: '0' });
      const acked = 'ff_events_delivered_total{event="token-mint"}';
      const before = (await connector.metric(acked)) ?? 0;
      await until(
        'them again',
        async () => Number(await connector.metric(acked)) >= before + 53,
        60_000,
      );
      const { core, chain } = await stack.ledgers(pool);
      context.expect(core).toEqual(chain);
      const names: string[] = (await upstream.api.ok('GET', '/subscriptions')).map(
        ({ name }: Json) => name,
      );
      context
        .expect(names.filter((name) => name.startsWith('edges|')).length)
        .toBeLessThanOrEqual(2);
    },
  );

  test.for<[string, Fault[]]>([
    ['in queries alone', [raisingInQueries('logIndex', 2)]],
    ['with their transactions', [raisingInQueries('transactionIndex', 1)]],
    [
      'in receipts too',
      [
        raisingInQueries('logIndex', 7),
        editingReceiptLogs((log) => ({ ...log, logIndex: toQuantity(Number(log.logIndex) + 7) })),
      ],
    ],
  ])('in a repair after the node has renumbered its logs %s', async ([, faults], context) => {
    const { stack, node, owner, expectTransfers } = await setUp(context);
    await owner.mintInOneBlock(3);
    await expectTransfers(3);
    await stack.chain.mine(2);
    for (const fault of faults) node.add(fault);

    const { code, report } = await auditOf(stack, ['--json', '--repair']).outcome;
    context
      .expect(report.pools[0].notes)
      .toEqual([
        context.expect.stringContaining(
          'an upgrade of the node has most likely renumbered its logs',
        ),
      ]);
    context.expect(code).toBe(1);
    context.expect(await stack.hasBackfills()).toBe(false);
    await expectTransfers(3);
  });
});
