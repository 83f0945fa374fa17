// Writes that could hang, or end without their transaction, their reason or their URI.
import { getAddress } from 'ethers';
import { describe, test, type TestContext } from 'vitest';
import { parseLocator } from '../../src/erc1155/locator.js';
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
/** Besu's words, which it says before it looks at the nonce. */
const LACKS_FUNDS = 'Upfront cost exceeds account balance';

/** Alice's next transaction runs, and its answer is lost. @returns what ends the `refusal` of later ones */
function loseAnswer(node: FussyNode, refusal?: string) {
  let sends = 0;
  return node.add((request, usual) => {
    if (request.method !== 'eth_sendTransaction' || request.params[0].from !== ALICE)
      return usual();
    if (sends++ === 0) return losingTheAnswer(request, usual);
    return refusal ? refusalOf(request, refusal) : usual();
  });
}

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
      const stack = await stackFor(context, { readerNodes: [readerNode] });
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
    'that is stuck is told of, and is not said to be unsent on the wording of a refusal (Postgres: %s)',
    async (onPostgres, context) => {
      context.skip(onPostgres && !HAS_POSTGRES, 'needs POSTGRES_BIN');
      const spi = { enabled: true, address: '127.0.0.1', port: await freePort() };
      const readerNode = new FussyNode();
      const { stack, node, post, ended, operationOf } = await game(context, {
        onPostgres,
        readerNodes: [readerNode],
        core: { spi },
      });
      const { connector, upstream } = stack;
      await stack.confirm('mint', { pool: 'gems', amount: '10' });
      // With no state to be had, and a burn that has no `data`, nothing proves what has happened.
      readerNode.refuse(({ method }) => method === 'eth_getTransactionCount', 'missing trie node');
      const unsigned = await post('mint', {
        pool: 'gems',
        to: BOB,
        amount: '1',
        key: `0x${'12'.repeat(20)}`,
      });
      loseAnswer(node, LACKS_FUNDS);
      const lost = await post('burn', { pool: 'gems', amount: '1' });
      const ids = await Promise.all(
        [unsigned, lost].map(async (one) => `default:${(await operationOf(one)).id}`),
      );
      const reasonOf = async (id?: string) =>
        (await connector.logged(STUCK, ({ operation }) => operation === id, 120_000)).reason;
      context.expect(await reasonOf(ids[0])).toMatch(/no signer/i);
      context.expect(await reasonOf(ids[1])).toContain(LACKS_FUNDS);
      context.expect(await connector.metric('ff_transactions_stuck')).toBe(2);
      for (const id of ids) {
        context.expect(await connector.api.ok('GET', `/trace/${id}`)).toMatchObject({
          state: 'stuck',
          next: context.expect.stringMatching(/^It may have run/),
        });
      }
      const { shown } = await connector.root.ok('GET', '/status.json');
      context.expect(shown.stuck.map(({ requestId }: Json) => requestId)).toEqual(ids);

      for (const id of ids) await upstream.api.ok('DELETE', `/transactions/${id}`);
      await until(
        'none to be stuck',
        async () => (await connector.metric('ff_transactions_stuck')) === 0,
      );
      await ended(
        await post('mint', { pool: 'gems', amount: '1', key: BOB, config: { gas: '200000' } }),
      );
      for (const one of [unsigned, lost])
        context.expect((await operationOf(one)).status).toBe('Pending');
      const path = `/spi/v1/operations/${ids[1]}`;
      await new Api(`http://127.0.0.1:${spi.port}`).ok('PATCH', path, { status: 'Succeeded' });
      context.expect((await operationOf(lost)).status).toBe('Succeeded');
    },
  );

  test.for([undefined, LACKS_FUNDS])(
    'whose hash evmconnect has lost succeeds by its event (then refused with: %s)',
    async (refusal, context) => {
      const { stack, node, post, ended, transferOf } = await game(context);
      const mend = loseAnswer(node, refusal);
      const lost = await post('mint', { pool: 'gems', amount: '1' });
      const { id, status, output } = await ended(lost);
      const { blockchainEvent } = await transferOf(lost);
      const { info } = await stack.core.api.ok('GET', `/blockchainevents/${blockchainEvent}`);
      context.expect([status, output.transactionHash]).toEqual(['Succeeded', info.transactionHash]);
      context
        .expect(await stack.connector.api.ok('GET', `/trace/${id}`))
        .toMatchObject({ state: 'mined' });

      mend();
      const record = () => stack.upstream.api.ok('GET', `/transactions/default:${id}`);
      await until(
        'evmconnect to let go of it',
        async () => (await record()).status === 'Suspended',
        90_000,
      );
      await stack.confirm('mint', { pool: 'gems', amount: '1' });
      context.expect(await stack.count('/tokens/transfers')).toBe(2);
    },
  );

  test('gets its receipt though evmconnect is killed in the middle of the send', async (context) => {
    const { stack, node, post, ended } = await game(context);
    let killed: Promise<void> | undefined;
    node.add(async (request, usual) => {
      const answer = await usual();
      if (request.method === 'eth_sendTransaction')
        await (killed ??= sent.then(() => stack.upstream.stop()));
      return answer;
    });
    const sent = post('mint', { pool: 'gems', amount: '1' });
    await until('the kill', () => killed?.then(() => true));
    await stack.upstream.start();
    context.expect((await ended(await sent)).status).toBe('Succeeded');
    context.expect(await stack.count('/tokens/transfers')).toBe(1);
  });

  test('without a hash gets its outcome by its nonce, given RPC_URL', async (context) => {
    const { stack, node, post, ended } = await game(context, {
      reader: 'node',
      anvilArgs: ['--prune-history', '128'],
    });
    await stack.confirm('mint', { pool: 'gems', amount: '10' });
    for (const [amount, status] of [
      ['1', 'Succeeded'],
      ['99', 'Failed'],
    ]) {
      const mend = loseAnswer(node);
      const burn = await post('burn', { pool: 'gems', amount, config: { gas: '200000' } });
      context
        .expect(await ended(burn))
        .toMatchObject({ status, output: { transactionHash: context.expect.any(String) } });
      mend();
    }

    node.refuse(
      ({ method, params }) => method === 'eth_sendTransaction' && params[0].from === BOB,
      LACKS_FUNDS,
    );
    const unsent = await post('approvals', { pool: 'gems', operator: ALICE, key: BOB });
    await stack.chain.anvil.provider.send('eth_sendTransactionSync', [{ from: BOB, to: BOB }]);
    context.expect(await ended(unsent)).toMatchObject({
      status: 'Failed',
      error: context.expect.stringMatching(
        /^it has not run, and never will: the transaction 0x\w+ has used its nonce/,
      ),
    });
  });

  test('that the signer cannot afford is refused, and any failed estimate says that nothing was sent', async (context) => {
    const { stack, node } = await game(context);
    const [{ poolLocator }] = await stack.poolStates();
    const mint = { poolLocator, signer: ALICE, to: BOB, amount: '1', requestId: 'default:poor' };
    for (const [refusal, statusCode, message] of [
      [LACKS_FUNDS, 400, LACKS_FUNDS],
      ['busy', 502, 'the blockchain connector answered 500: busy (nothing was sent)'],
    ] as const) {
      const mend = node.refuse(({ method }) => method === 'eth_estimateGas', refusal);
      context
        .expect((await stack.connector.api.post('/mint', mint)).body)
        .toMatchObject({ statusCode, message });
      context.expect((await stack.upstream.api.get('/transactions/default:poor')).status).toBe(404);
      mend();
    }
  });

  test('that would do other than it says fails in core, and sends nothing', async (context) => {
    const { stack } = await game(context);
    const [{ poolLocator }] = await stack.poolStates();
    const { address } = parseLocator(poolLocator);
    const mint = { pool: 'gems', amount: '1' };
    const pool = (startId: string, endId: string) => ({
      name: `p${startId}`,
      type: 'fungible',
      config: { address, startId, endId },
    });
    for (const [route, body, cause] of [
      ['mint', { ...mint, to: getAddress(BOB).replace('0x7', '0x8') }, 'wrong checksum'],
      ['mint', { ...mint, config: { batches: [{ to: BOB }] } }, 'unknown key "batches"'],
      [
        'mint',
        { pool: 'items', tokenIndex: '1', amount: '1', config: { batch: [{ qty: 2 }] } },
        'unknown key "qty"',
      ],
      ['pools', pool('2', '3'), 'a fungible pool has one id'],
      ['pools', pool('1', '1'), 'would take the approvals'],
    ] as const) {
      context
        .expect((await stack.core.api.post(`/tokens/${route}`, body)).body.error)
        .toContain(cause);
    }
    context.expect(await stack.upstream.api.ok('GET', '/transactions')).toEqual([]);
    context.expect(await stack.count('/tokens/pools')).toBe(2);
  });

  test.for([false, true])(
    'gets its receipt after more transactions than the window has (Postgres: %s)',
    async (onPostgres, context) => {
      context.skip(onPostgres && !HAS_POSTGRES, 'needs POSTGRES_BIN');
      const { stack, node, post, ended } = await game(context, {
        onPostgres,
        env: { RECEIPT_WINDOW_COUNT: '50' },
      });
      const mend = node.refuse(
        ({ method, params }) => method === 'eth_sendTransaction' && params[0].from === BOB,
        'busy',
      );
      const approval = await post('approvals', { pool: 'gems', operator: ALICE, key: BOB });
      await stack.core.stop('SIGTERM');
      mend();
      const send = { headers: { type: 'SendTransaction' }, from: ALICE, to: BOB, gas: '50000' };
      const method = { type: 'function', name: 'f', inputs: [] };
      for (let count = 0; count < 450; count++)
        await stack.upstream.api.ok('POST', '/', { ...send, method, params: [] });
      const isIdle = async () =>
        (await stack.upstream.api.ok('GET', '/transactions?pending=true&status=Pending&limit=1'))
          .length === 0;
      await until('all to be mined', isIdle, 240_000);
      await stack.connector.restart();
      await stack.core.start();
      context.expect((await ended(approval)).status).toBe('Succeeded');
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
    const { id } = await ended(
      await post('burn', { pool: 'gems', amount: '1', config: { gas: '200000' } }),
    );
    const { updated } = await stack.upstream.api.ok('GET', `/transactions/default:${id}`);
    const replica = await world.secondReplica();
    await until(
      'a mark past it',
      async () => {
        const streams: Json[] = await stack.upstream.api.ok('GET', '/eventstreams');
        return streams.some(
          ({ name }) =>
            name.startsWith('fft-receipts:') &&
            Number(name.split(':').at(-1)) >= Date.parse(updated),
        );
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
    const isIt = ({ data }: Json) => data.poolData === activation.poolData;
    const frame = await until('its description', () => core.framesOf('token-pool').find(isIt));
    context.expect(frame.data).toMatchObject(activation);
  });
});
