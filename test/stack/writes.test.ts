// Writes that could hang, or end without their transaction, their reason or their URI.
import { describe, test, type TestContext } from 'vitest';
import { ALICE, BOB, fixture } from '../support/chain.js';
import { Connector } from '../support/connector.js';
import { calls, FussyNode, refusalOf } from '../support/fussy-node.js';
import { Api, freePort, type Json } from '../support/http.js';
import { losingTheAnswer } from '../support/node-faults.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { requireStack, stackFor, type StackOptions } from '../support/stack.js';
import type { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/wait.js';

requireStack();

const STUCK = 'a transaction is stuck';

async function game(context: TestContext, options: StackOptions = {}) {
  const node = new FussyNode();
  const stack = await stackFor(context, {
    ...options,
    evmconnect: { node, ...options.evmconnect },
  });
  const address = await stack.chain.deploy(fixture('Game'));
  await stack.poolOver({ address, startId: '1', endId: '1' }, 'gems');
  const config = { address, startId: '0x0a', endId: '9999' };
  await stack.confirm('pools', { name: 'items', type: 'nonfungible', config });
  const post = (route: string, body: object) => stack.core.api.ok('POST', `/tokens/${route}`, body);
  const operationOf = async ({ tx }: Json) => (await stack.list('/operations', { tx: tx.id }))[0];
  async function secondReplica() {
    const replica = await Connector.start({
      ...stack.connector.env,
      PORT: String(await freePort()),
    });
    context.onTestFinished(() => replica.dispose());
    return replica;
  }
  return {
    stack,
    node,
    post,
    operationOf,
    secondReplica,
    ended: (request: Json) =>
      until(
        'the operation to end',
        async () => {
          const operation = await operationOf(request);
          return /Succeeded|Failed/.test(operation.status) && operation;
        },
        90_000,
      ),
    transferOf: ({ tx }: Json) =>
      until(
        'its transfer',
        async () => (await stack.list('/tokens/transfers', { 'tx.id': tx.id }))[0],
        90_000,
      ),
    moveCoreTo({ root }: Connector) {
      const proxy = stack.proxies[1] as TcpProxy;
      proxy.targets = () => [root.url];
      proxy.cut();
    },
  };
}

describe('a write', { concurrent: true, timeout: 400_000 }, () => {
  test.for([false, true])(
    'keeps its tx over a restart and on another replica (Postgres: %s)',
    async (onPostgres, context) => {
      context.skip(onPostgres && !HAS_POSTGRES, 'needs POSTGRES_BIN');
      const world = await game(context, {
        evmconnect: { confirmations: 20 },
        proxied: true,
        onPostgres,
      });
      const { stack, post, transferOf } = world;
      await stack.confirm('mint', { pool: 'gems', amount: '10' });
      const replica = await world.secondReplica();
      const interruptions = [
        () => stack.connector.restart('SIGKILL'),
        () => world.moveCoreTo(replica),
      ];
      for (const interrupt of interruptions) {
        await stack.chain.stopMining();
        const burn = await post('burn', { pool: 'gems', amount: '1' });
        await interrupt();
        stack.chain.keepMining();
        context.expect(await transferOf(burn)).toMatchObject({ type: 'burn' });
      }
      await until(
        'the records to go',
        async () => {
          const listeners: Json[] = await stack.upstream.api.ok('GET', '/subscriptions');
          return !listeners.some(({ name }) => name.startsWith('request|'));
        },
        90_000,
        1000,
      );
    },
  );

  test('has a reason that core can store, also if it fails only on chain', async (context) => {
    const { stack, node, post, ended } = await game(context, { onPostgres: HAS_POSTGRES });
    const wrapped = { pool: 'items', tokenIndex: '4', amount: '1' };
    const refused = await stack.core.api.post('/tokens/mint', wrapped);
    context.expect(refused.body.error).toContain('hook: Error("too soon")');
    const mined = await post('mint', { ...wrapped, config: { gas: '200000' } });
    context.expect((await ended(mined)).error).toContain('hook: Error("too soon")');

    await stack.confirm('mint', { pool: 'gems', amount: '10' });
    const transfer = { pool: 'gems', to: BOB, amount: '7' };
    // As geth does. anvil would count the transactions that wait.
    node.add((request, usual) =>
      usual(
        request.method === 'eth_estimateGas'
          ? { ...request, params: [request.params[0], 'latest'] }
          : request,
      ),
    );
    const both = await stack.chain.inOneBlock(async () => {
      const requests = [await post('transfers', transfer), await post('transfers', transfer)];
      const { provider } = stack.chain.anvil;
      await until(
        'both to be sent',
        async () => (await provider.send('txpool_status', [])).pending === '0x2',
      );
      return requests;
    });
    context.expect(await Promise.all(both.map(ended))).toMatchObject([
      { status: 'Succeeded' },
      {
        status: 'Failed',
        error: context.expect.stringContaining(
          `ERC1155InsufficientBalance("${ALICE}","3","7","1")`,
        ),
      },
    ]);
  });

  test.runIf(IS_NODE_RUN)(
    'of 800 tokens is mined, and a small one asks the node nothing more',
    async (context) => {
      const readerNode = new FussyNode();
      const stack = await stackFor(context, { readerNode });
      let estimates = 0;
      readerNode.add(
        (request, usual) => (request.method === 'eth_estimateGas' && estimates++, usual()),
      );
      await stack.confirm('pools', { name: 'art', type: 'nonfungible' });
      await stack.confirm('mint', { pool: 'art', amount: '10' });
      context.expect(estimates).toBe(0);
      await stack.confirm('mint', { pool: 'art', amount: '800' });
      await until(
        'all tokens',
        async () => (await stack.count('/tokens/transfers')) === 810,
        90_000,
      );
    },
  );

  test.for([false, true])(
    'that is stuck is told of, and fails once deleted unsent (Postgres: %s)',
    async (onPostgres, context) => {
      context.skip(onPostgres && !HAS_POSTGRES, 'needs POSTGRES_BIN');
      const spi = { enabled: true, address: '127.0.0.1', port: await freePort() };
      const { stack, node, post, ended, operationOf, ...world } = await game(context, {
        onPostgres,
        proxied: true,
        core: { spi },
      });
      const { connector, upstream } = stack;
      const replica = await world.secondReplica();
      const mint = { pool: 'gems', to: BOB, amount: '1' };
      const unsigned = await post('mint', { ...mint, key: `0x${'12'.repeat(20)}` });
      let toLose = 1;
      node.add((request, usual) =>
        request.method === 'eth_sendTransaction' && request.params[0].from === ALICE && toLose-- > 0
          ? losingTheAnswer(request, usual)
          : usual(),
      );
      const lost = await post('mint', mint);
      const [unsignedId, lostId] = await Promise.all(
        [unsigned, lost].map(async (one) => `default:${(await operationOf(one)).id}`),
      );
      const reasonOf = async (id?: string) =>
        (await connector.logged(STUCK, ({ operation }) => operation === id, 120_000)).reason;
      context.expect(await reasonOf(unsignedId)).toMatch(/no signer/i);
      context.expect(await reasonOf(lostId)).toContain('nonce too low');
      context.expect(await connector.metric('ff_transactions_stuck')).toBe(2);
      const traceOf = (id?: string) => connector.api.ok('GET', `/trace/${id}`);
      context.expect(await Promise.all([unsignedId, lostId].map(traceOf))).toMatchObject([
        { state: 'stuck', next: context.expect.stringMatching(/^It has not run/) },
        { state: 'stuck', next: context.expect.stringMatching(/^It may have run/) },
      ]);
      const { shown } = await connector.root.ok('GET', '/status.json');
      context
        .expect(shown.stuck.map(({ requestId }: Json) => requestId))
        .toEqual([unsignedId, lostId]);

      for (const id of [lostId, unsignedId]) await upstream.api.ok('DELETE', `/transactions/${id}`);
      context.expect(await ended(unsigned)).toMatchObject({
        status: 'Failed',
        error: context.expect.stringMatching(/^it was deleted before it was sent: /),
      });
      await connector.logged('a deleted transaction may have run, so its operation stays pending');
      context.expect((await operationOf(lost)).status).toBe('Pending');
      context.expect(await connector.metric('ff_transactions_stuck')).toBe(0);
      const path = `/spi/v1/operations/${lostId}`;
      await new Api(`http://127.0.0.1:${spi.port}`).ok('PATCH', path, { status: 'Succeeded' });

      // It has heard of both deletions too, but not of their reasons.
      world.moveCoreTo(replica);
      await replica.logged('a client started');
      await ended(
        await until('a mint', () => post('mint', { ...mint, key: BOB, config: { gas: '200000' } })),
      );
      context.expect((await operationOf(lost)).status).toBe('Succeeded');
      const failures = {
        type: 'token_transfer_op_failed',
        reference: (await operationOf(unsigned)).id,
      };
      context.expect(await stack.count('/events', failures)).toBe(1);
    },
  );

  test('gets its URI from a node whose calls lag, and goes through without one', async (context) => {
    const { stack, node, post, transferOf } = await game(context);
    let lagEnds: number | undefined;
    const mend = node.add((request, usual) =>
      calls('eth_call', 'uri(uint256)')(request) && Date.now() < (lagEnds ??= Date.now() + 3000)
        ? refusalOf(request, 'execution reverted', 3)
        : usual(),
    );
    const mint = await post('mint', { pool: 'items', tokenIndex: '0', amount: '1' });
    context.expect((await transferOf(mint)).uri).toMatch(/^game:\/\/0+a$/);
    mend();

    let asked = 0;
    node.add((request, usual) => (calls('eth_call', 'uri(uint256)')(request) && asked++, usual()));
    const batch = Array.from({ length: 199 }, (_, at) => ({ tokenIndex: String(501 + at) }));
    await stack.confirm('mint', {
      pool: 'items',
      tokenIndex: '500',
      amount: '1',
      config: { batch },
    });
    await until('all of them', async () => (await stack.count('/tokens/transfers')) === 201);
    // Twice each, and one of them while they all wait.
    context.expect(asked).toBeLessThan(2 * 200 + 25);
  });

  test('has its failure told once, when core moves to another live replica', async (context) => {
    const world = await game(context, { proxied: true });
    const { stack, post, ended } = world;
    await ended(await post('burn', { pool: 'gems', amount: '1', config: { gas: '200000' } }));
    const replica = await world.secondReplica();
    await until(
      'a mark',
      async () => {
        const streams: Json[] = await stack.upstream.api.ok('GET', '/eventstreams');
        return streams.some(({ name }) => name.startsWith('fft-receipts:'));
      },
      90_000,
      1000,
    );
    world.moveCoreTo(replica);
    await replica.logged('a client started');
    await ended(await until('a mint', () => post('mint', { pool: 'gems', amount: '1' })));
    context.expect(await stack.count('/events', { type: 'token_transfer_op_failed' })).toBe(1);
  });

  test('of a pool is told to core by its replica, though another ends the activation late', async (context) => {
    const world = await game(context, { proxied: true });
    const { stack, node } = world;
    const replica = await world.secondReplica();
    const address = await stack.chain.deploy(fixture('Game'));
    const request = {
      name: 'late',
      type: 'fungible',
      config: { address, startId: '1', endId: '1' },
    };
    const { body } = await stack.connector.api.post('/createpool', {
      ...request,
      namespace: 'default',
      signer: ALICE,
    });
    const mend = node.refuse(({ params }) => params?.[0]?.to === address, 'upstream connect error');
    const activation = {
      namespace: 'default',
      poolLocator: body.poolLocator,
      poolData: 'default|late',
    };
    const core = await stack.connector.join('default');
    context.expect((await replica.api.post('/activatepool', activation)).status).toBe(503);
    mend();
    context.expect((await core.frame('token-pool')).data).toMatchObject(activation);
  });
});
