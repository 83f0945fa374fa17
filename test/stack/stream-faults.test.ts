// Without RPC_URL: a standstill is cured by new streams, or else said to be one.
import { describe, test } from 'vitest';
import { auditOf } from '../support/audit.js';
import { BOB } from '../support/chain.js';
import { faultyStack } from '../support/faulty-stack.js';
import { refusalOf, resultOf, type FussyNode } from '../support/fussy-node.js';
import type { Json } from '../support/http.js';
import { changing } from '../support/node-faults.js';
import { Outsider } from '../support/outsider.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, stackFor, type Stack } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

/** A recheck would hide that a stream stands still. */
const NO_RECHECKS = { env: { RECHECK_SECONDS: '0' } };
const STANDS_STILL = 'a feed stands still';

/** The node forgets the filters that give such results, and does not say "filter not found". */
function forgetFilters(node: FussyNode, kind: 'logs' | 'blocks', onStrike: () => unknown) {
  const [made, forgotten] = [new Set<string>(), new Set<string>()];
  node.add(async (request, usual) => {
    if (forgotten.has(request.params?.[0]) && request.method.startsWith('eth_getFilter')) {
      onStrike();
      return refusalOf(request, 'resource does not exist');
    }
    const answer = await usual();
    const isOfKind = (one: Json) => (typeof one === 'string') === (kind === 'blocks');
    if (request.method === 'eth_getFilterChanges' && answer.result?.some(isOfKind))
      made.add(request.params[0]);
    return answer;
  });
  return async () => {
    await until('a filter to be used', () => made.size);
    for (const id of made) forgotten.add(id);
  };
}

/** What the log, the API, the page and the metric say once all four have a standstill. */
async function standstillOf({ connector }: Stack) {
  const { cause } = await connector.logged(STANDS_STILL, undefined, 200_000);
  const [pool, shown] = await until(
    'the API, the page and the metric to show it',
    async () => {
      const [pool] = await connector.api.ok('GET', '/pools?namespace=default');
      const [shown] = (await connector.root.ok('GET', '/status.json')).shown.pools.value.listed;
      const count = await connector.metric('ff_event_feeds_stalled');
      return pool.stalled && shown.stalled && count && [pool, shown];
    },
    60_000,
    1000,
  );
  return [cause, pool.stallCause, shown.stallCause];
}

describe.skipIf(IS_NODE_RUN)('on streams', { concurrent: true, timeout: 500_000 }, () => {
  test('a new stream takes the place of one whose filter the node has forgotten', async (context) => {
    const world = await faultyStack(context, NO_RECHECKS);
    await world.startLive();
    const forget = forgetFilters(world.node, 'logs', () => world.strikesIf(true));
    await world.owner.mixed(5);
    await forget();
    await world.owner.mixed(5);
    await world.expectWholeDespiteIt(200_000);
    await world.stack.connector.logged('a feed has stopped standing still');
  });

  test('a log whose transaction the node lacks is passed, and others keep their data', async (context) => {
    const { stack, node, owner, startLive, strikesIf, expectWholeDespiteIt } = await faultyStack(
      context,
      NO_RECHECKS,
    );
    await startLive();
    let lost: string | undefined;
    node.add((request, usual) => {
      const isLost =
        request.method === 'eth_getTransactionByHash' &&
        request.params[0] === (lost ??= request.params[0]);
      return strikesIf(isLost) ? resultOf(request, null) : usual();
    });
    await owner.mint();
    await until(
      'evmconnect to crash or to stand still',
      () => !stack.upstream.isRunning || stack.connector.output.includes(STANDS_STILL),
      200_000,
    );
    context.skip(stack.upstream.output.includes('panic: '), 'this evmconnect crashes on a null');
    await owner.mixed(5);
    await expectWholeDespiteIt(300_000);

    const tap = await (await stack.connector.connect()).start('default', { ephemeral: true });
    await owner.send('mint', [BOB, 1, 77, '0x6869']);
    context.expect(await tap.event('token-mint')).toMatchObject({ amount: '77', data: 'hi' });
  });

  test('it is said when the node refuses wide queries with no address', async (context) => {
    const { stack, node, createPool, makeHistory } = await faultyStack(context, NO_RECHECKS);
    await makeHistory(4, 100);
    const head = await stack.chain.head();
    node.refuse(({ method, params: [filter] = [] }) => {
      const isQuery = method === 'eth_getLogs' || method === 'eth_newFilter';
      return isQuery && !filter.address && Number(filter.toBlock ?? head) - filter.fromBlock > 100;
    }, 'query returned more than 10000 results');
    await createPool();
    for (const cause of await standstillOf(stack))
      context.expect(cause).toMatch(/scan stands still at block \d+.* RPC_URL$/);
  });

  test('it is said when evmconnect no longer hears of blocks', async (context) => {
    const world = await faultyStack(context, { ...NO_RECHECKS, confirmations: 2 });
    await world.startLive();
    await forgetFilters(world.node, 'blocks', () => undefined)();
    await world.owner.mint();
    for (const cause of await standstillOf(world.stack))
      context.expect(cause).toMatch(/stopped seeing new blocks: restart it.* RPC_URL$/);
  });

  test("it is said when evmconnect's head never moves, as with chainTrackingMode: light", async (context) => {
    const world = await faultyStack(context, NO_RECHECKS);
    world.node.add(
      changing(/getFilterChanges/, (all) => all.filter((one: Json) => typeof one !== 'string')),
    );
    await world.stack.chain.mine(100);
    await world.owner.mint();
    await world.createPool();
    await world.owner.mint();
    await world.stack.chain.mine(100);
    await world.owner.mint();
    for (const cause of await standstillOf(world.stack))
      context.expect(cause).toContain('chainTrackingMode');
    context.expect(await world.stack.count('/tokens/transfers')).toBe(3);
  });

  test('a history does not end while the node refuses every filter', async (context) => {
    const world = await faultyStack(context, { env: { FEED_QUIET_SECONDS: '3' } });
    await world.makeHistory(3, 100);
    const mend = world.node.refuse(
      ({ method }) => world.strikesIf(method === 'eth_newFilter'),
      'method not allowed',
    );
    await world.createPool();
    const { connector } = world.stack;
    await until('the warning', () => connector.output.includes('the node refuses its filters'));
    context.expect(await auditOf(world.stack).outcome).toMatchObject({ code: 2 });
    context.expect(await world.stack.hasBackfills()).toBe(true);
    mend();
    await world.expectWholeDespiteIt();
  });

  test.for([
    { checkpointBlockGap: 1000, catchupThreshold: 1500, blocks: 300 },
    { checkpointBlockGap: 1000, catchupThreshold: 1500, blocks: 3000 },
    { checkpointBlockGap: 200, catchupThreshold: 500, blocks: 300 },
  ])(
    'histories and the audit end with a gap of $checkpointBlockGap, after $blocks blocks',
    async ({ blocks, ...events }, context) => {
      const stack = await stackFor(context, { evmconnect: { events } });
      const owner = await Outsider.deploy(stack.chain);
      await owner.mixed(10);
      await stack.chain.mine(blocks);
      const pool = await stack.poolOver(owner.config());
      await owner.mixed(2);
      await stack.ended('backfills');
      const { core, chain } = await stack.ledgers(pool);
      context.expect(core).toEqual(chain);
      context.expect(await auditOf(stack).outcome).toMatchObject({ code: 0 });
      context.expect(stack.connector.output).not.toContain(STANDS_STILL);
    },
  );
});
