import { afterAll, expect, test } from 'vitest';
import { HOLDERS, operations, runChaos } from '../support/chaos.js';
import type { Json } from '../support/http.js';
import { requireStack, Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();
const stack = new Stack();
afterAll(() => stack.stop());

const ROUTES = { mint: 'mint', transfer: 'transfers', burn: 'burn', approval: 'approvals' };

/**
 * evmconnect has two faults of its own that no client can undo, both in docs/reliability.md. This
 * run takes the precautions given there; with CHAOS_UNGUARDED set it does not, and shows them.
 */
const GUARDED = !process.env.CHAOS_UNGUARDED;
const WIDE_MARGIN = { checkpointBlockGap: 1000, catchupThreshold: 2000 };

/** Stopped between sending a transaction and storing its hash, evmconnect never finds it again. */
async function restartEvmconnect({ upstream, proxies: [inFront] }: Stack) {
  inFront?.close();
  const unsent = async () =>
    (await upstream.api.ok('GET', '/transactions?pending=true')).some(
      (one: Json) => !one.transactionHash,
    );
  if (GUARDED)
    await until('its sends to finish', async () => !(await unsent()) && !(await unsent()));
  await upstream.restart('SIGTERM');
  await inFront?.reopen();
}

test('core ends up with the ledger of the chain, and every operation with an outcome', async () => {
  await stack.start({ proxied: true, evmconnect: { events: GUARDED ? WIDE_MARGIN : {} } });
  const { core, connector, upstream, proxies } = stack;
  const pools: Json[] = [];
  for (const [position, type] of ['fungible', 'fungible', 'nonfungible'].entries()) {
    pools.push(await stack.confirm('pools', { name: `pool${position}`, type }));
  }
  const batch = HOLDERS.map((to) => ({ to, amount: '100000' }));
  for (const { name } of pools.slice(0, 2))
    await stack.confirm('mint', { pool: name, amount: '1', config: { batch } });

  const accepted = new Set<string>();
  const next = operations(pools.map(({ locator }) => locator));
  await runChaos({
    operations: 2000,
    faults: 60,
    async submit() {
      const { kind, pool, signer, fields } = next();
      const request = { pool: pools[pool].name, key: signer, ...fields };
      const { status, body } = await core.api.post(`/tokens/${ROUTES[kind]}`, request);
      return status === 202 && Boolean(accepted.add(body.tx.id));
    },
    injectors: {
      'connector killed': () => connector.restart(),
      'connector stopped': () => connector.restart('SIGTERM'),
      'evmconnect restarted': () => restartEvmconnect(stack),
      'core killed': () => core.restart(),
      'upstream sockets cut': () => proxies[0]?.cut(),
      "core's sockets cut": () => proxies[1]?.cut(),
    },
  });

  const open = async () =>
    (await stack.unfinishedOperations()).filter(
      ({ status, tx }) => status === 'Pending' || (accepted.has(tx) && status !== 'Failed'),
    );
  await until('the receipts', async () => (await open()).length === 0, 90_000).catch(
    () => undefined,
  );
  expect.soft(await open()).toEqual([]);

  // One that core gave up on, because the connector died before answering, may have been mined too.
  const transactions: Json[] = await upstream.api.ok('GET', '/transactions');
  const inCore = new Map(
    (await stack.list('/operations')).map(({ id, status }) => [`default:${id}`, status]),
  );
  expect.soft(transactions.filter(({ id, status }) => inCore.get(id) !== status)).toEqual([]);

  for (const pool of pools) {
    const ledgers = await stack.ledgers(pool, 60_000);
    console.log(
      `${pool.name}: ${ledgers.core.transfers.length} of ${ledgers.chain.transfers.length} transfers`,
    );
    expect.soft(ledgers.core.transfers).toEqual(ledgers.chain.transfers);
    expect.soft(ledgers.core.balances).toEqual(ledgers.chain.balances);
  }
});
