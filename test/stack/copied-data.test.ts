// Core trusts the `tx` in an event's `data`, and every earlier one is on chain for anyone to copy.
import { randomUUID } from 'node:crypto';
import { describe, test, type TestContext } from 'vitest';
import { parseLocator } from '../../src/erc1155/locator.js';
import { encodeData } from '../../src/erc1155/values.js';
import { ALICE, BOB, OUTSIDER } from '../support/chain.js';
import { FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { requireStack, stackFor, type StackOptions } from '../support/stack.js';

requireStack();

const KINDS = ['evmconnect', 'ethconnect'] as const;

async function setUp(context: TestContext, options: StackOptions = {}) {
  context.skip(
    options.kind === 'ethconnect' && !process.env.ETHCONNECT_BIN,
    'needs ETHCONNECT_BIN',
  );
  const stack = await stackFor(context, options);
  const pool = await stack.confirm('pools', { name: 'coins', type: 'fungible' });
  const sample = await stack.chain.contract(stack.chain.sample);
  const { startId } = parseLocator(pool.locator);
  return {
    stack,
    pool,
    copyCreation: async ({ id }: Json) =>
      (await sample.create(true, dataOf(id, 'token_pool'))).wait(),
    send: async (amount: number, data: string) =>
      (await sample.safeTransferFrom(OUTSIDER, BOB, startId, amount, data)).wait(),
    async restart() {
      await stack.connector.restart('SIGTERM');
      await stack.coreConnected();
    },
    async expectWhole() {
      const { core, chain } = await stack.ledgers(pool, 60_000);
      context.expect(core).toEqual(chain);
      return core;
    },
  };
}

function dataOf(tx: string, txtype: string) {
  return encodeData(JSON.stringify({ tx, txtype }));
}

describe('what a stranger copies from the chain', { concurrent: true, timeout: 400_000 }, () => {
  test.for(KINDS)(
    'makes no pool after a restart, and blocks nothing, on %s',
    async (kind, context) => {
      const { stack, pool, copyCreation, restart } = await setUp(context, { kind });
      await restart();
      await copyCreation(pool.tx);
      await stack.confirm('pools', { name: 'later', type: 'fungible' });
      const pools = await stack.list('/tokens/pools');
      context.expect(pools.map(({ name }) => name)).toEqual(['coins', 'later']);
      context.expect(pools[0].locator).toBe(pool.locator);
      context.expect(stack.core.output).not.toContain('FF10407');
    },
  );

  test("does not become core's pool by being mined first", async (context) => {
    const node = new FussyNode();
    const { stack } = await setUp(context, { evmconnect: { node } });
    let copies = 0;
    node.add(async (request, usual) => {
      if (request.method === 'eth_sendTransaction' && copies++ === 0) {
        const { to, data, input = data } = request.params[0];
        await stack.chain.anvil.provider.send('eth_sendTransactionSync', [
          { from: OUTSIDER, to, data: input },
        ]);
      }
      return usual();
    });
    const { locator } = await stack.confirm('pools', { name: 'raced', type: 'fungible' });
    const sample = await stack.chain.contract(stack.chain.sample);
    const { startId } = parseLocator(locator);
    const creators = [
      await sample.creators(startId - (1n << 128n)),
      await sample.creators(startId),
    ];
    context.expect(creators.map((one) => one.toLowerCase())).toEqual([OUTSIDER, ALICE]);
    await stack.confirm('mint', { pool: 'raced', amount: '1' });
  });

  test('hides no transfer and no approval', async (context) => {
    const { stack, pool, send, restart, expectWhole } = await setUp(context);
    await stack.confirm('mint', { pool: 'coins', to: OUTSIDER, amount: '100' });
    await restart();
    await send(60, dataOf(pool.tx.id, 'token_transfer'));
    const sample = await stack.chain.contract(stack.chain.sample);
    await sample.setApprovalForAllWithData(BOB, true, dataOf(pool.tx.id, 'token_approval'));
    const { balances, approvals } = await expectWhole();
    context.expect(balances[`${OUTSIDER} `]).toBe('40');
    context.expect(approvals).toEqual({ [`${OUTSIDER}:${BOB}`]: true });
  });

  test("is recorded in more transactions than core's column has room for", async (context) => {
    context.skip(!HAS_POSTGRES, 'needs POSTGRES_BIN');
    const { stack, send, restart, expectWhole } = await setUp(context, { onPostgres: true });
    const { tx } = await stack.confirm('mint', { pool: 'coins', to: OUTSIDER, amount: '100' });
    const madeUp = randomUUID();
    for (let round = 0; round < 4; round++) {
      for (let copy = 0; copy < 6; copy++) {
        for (const id of [tx.id, madeUp]) await send(1, dataOf(id, 'token_transfer'));
      }
      await expectWhole();
      if (round === 2) await stack.core.restart();
      await restart();
    }
    context.expect((await expectWhole()).transfers).toHaveLength(49);
    // Core gets past this at its next attempt, since its cache has the hash by then.
    context.expect(stack.core.output).toContain('value too long');
    await stack.confirm('mint', { pool: 'coins', amount: '1' });
  });
});
