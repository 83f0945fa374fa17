// What the connector makes of a node that refuses one call, or all of them for a while.
import { describe, expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import { isQuery, isRoute, isSend, NEVER_ANSWER } from '../support/scripted-upstream.js';
import type { Seen } from '../support/scripted-records.js';
import type { Json } from '../support/http.js';
import { until } from '../support/wait.js';
import { ART, COINS, CONTRACT, gate, MINT, scripted } from './scripted.js';

const refusal = (error: string) => ({ status: 500, body: { error } });
const TOO_LONG = refusal('call returned result of length 110080 exceeding limit 100000');
const RATE_LIMIT = refusal('rate limit exceeded');
const NODE_DOWN = refusal('FF22012: Backend RPC request failed: Post "http://revert-test:8545"');

const isAnyQuery = ({ body }: Seen) => body?.headers?.type === 'Query';
const isUriOf = (matches: (id: number) => boolean) => (seen: Seen) =>
  isQuery('uri')(seen) && matches(Number(seen.body.params[0]));
const uriOf = (id: number) => `uri://${id.toString(16).padStart(64, '0')}`;
const refused = (kind: string) => `ff_event_look_ups_refused_total{kind="${kind}"}`;
const GAVE_UP = 'going on without a look-up that was refused';

describe.concurrent('a look-up that is refused while the node answers others', () => {
  test('is given up for the whole batch at once, and costs the other tokens nothing', async () => {
    const { upstream, connector, event, activate, push } = await scripted();
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    upstream.always(
      isUriOf((id) => id < 170),
      TOO_LONG,
    );
    upstream.always(
      isUriOf((id) => id === 170),
      NEVER_ANSWER,
    );
    upstream.next(
      isUriOf((id) => id === 171),
      ...new Array(10).fill(refusal('execution aborted (timeout = 5s)')),
    );
    // A log that comes without its transaction has us ask for that.
    upstream.always(({ body }) => body?.headers?.type === 'TransactionReceipt', TOO_LONG);
    const batch = { operator: ALICE, from: ALICE, to: BOB, ids: ['199'], values: ['1'] };

    const ids = Array.from({ length: 99 }, (_, index) => 100 + index);
    await push(
      ...ids.map((id) => transfer({ id: String(id) })),
      event('TransferBatch', batch, { inputArgs: undefined }),
    );
    await core.batch();
    expect(core.events.map(({ data }) => data.uri)).toEqual(
      [...ids, 199].map((id) => (id <= 170 ? undefined : uriOf(id))),
    );
    expect(await connector.metric(refused('uri'))).toBe(71);
    expect(await connector.metric(refused('data'))).toBe(1);
    expect(await connector.logged(GAVE_UP, ({ key }) => key === `${CONTRACT}/100`)).toMatchObject({
      level: 'warn',
      kind: 'uri',
      reason: expect.stringContaining('exceeding limit 100000'),
    });
  });

  test('is given up at once if the EVM refused it, and counted unless it reverted', async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    upstream.next(isQuery('uri'), refusal('VM execution error.'), refusal('execution reverted'));
    await push(transfer({ id: '101' }), transfer({ id: '102' }));
    await core.batch();
    expect(core.events.map(({ data }) => data.uri)).toEqual(['', '']);
    expect(await connector.metric(refused('uri'))).toBe(1);
    await connector.logged(GAVE_UP, ({ reason }) => reason === 'VM execution error.');
  });
});

test.concurrent(
  'a batch waits for a node that is away, for longer than it would for a refusal',
  async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    const comeBack = upstream.always(isAnyQuery, NODE_DOWN);
    await push(transfer());
    const age = () => connector.metric('ff_event_oldest_unacked_batch_age_seconds');
    await until('30 s to pass', async () => core.events[0] ?? Number(await age()) > 30, 60_000);
    comeBack();
    expect((await core.event('token-transfer')).uri).toBe(uriOf(101));
  },
);

describe.for([
  ['evmconnect', 1],
  ['ethconnect', 5],
] as const)('on %s, an activation', ([kind, listenerCount]) => {
  const pool = { namespace: 'ns', poolLocator: COINS, poolData: 'ns|1' };
  const isCreation = ({ method, body }: Json) =>
    method === 'POST' && /^(fft:|pool\|)/.test(body.name);

  test('outlasts any failure upstream, whatever the retry settings', async () => {
    const { upstream, records, api } = await scripted({
      upstream: { kind },
      env: { RETRY_CONDITION: '' },
    });
    upstream.next(isQuery('supportsInterface'), RATE_LIMIT, 'reset');
    upstream.next(isRoute('POST', /eventstreams$/), refusal('FF00177: Database insert failed'));
    upstream.next(isCreation, NODE_DOWN);
    expect((await api.post('/activatepool', pool)).status).toBe(200);
    expect(records.listenersOf(COINS)).toHaveLength(listenerCount);
  });

  test('still finds that there is no contract', async () => {
    const { upstream, records, api } = await scripted({ upstream: { kind } });
    upstream.next(isAnyQuery, RATE_LIMIT);
    upstream.always(isAnyQuery, { status: 404, body: { error: 'FF00164: No result found' } });
    expect((await api.post('/activatepool', pool)).body).toMatchObject({
      statusCode: 400,
      message: `there is no ERC-1155 contract at address ${CONTRACT}`,
    });
    expect(records.listeners.size - records.listenersNamed('edges|').length).toBe(0);
  });

  test('is finished after core has hung up, and core is told of the pool', async () => {
    const { upstream, records, connector, api } = await scripted({ upstream: { kind } });
    const core = await connector.join('ns');
    const mend = upstream.always(isCreation, NODE_DOWN);
    const caller = new AbortController();
    const abandoned = api.post('/activatepool', pool, { signal: caller.signal });
    await connector.logged('failed; trying until it works', ({ poolData }) => poolData);
    caller.abort();
    await expect(abandoned).rejects.toThrow();
    const before = upstream.seen.length;
    await until(
      'more attempts',
      () => upstream.seen.slice(before).filter(isCreation).length > 2 * listenerCount,
    );
    mend();
    await connector.logged('activated a pool after its caller had stopped waiting');
    expect(records.listenersOf(COINS)).toHaveLength(listenerCount);
    for (const client of [core, await connector.join('ns')]) {
      expect((await client.frame('token-pool')).data).toMatchObject({ ...pool, type: 'fungible' });
    }
  });

  test.for(['ns|1', 'ns'])(
    'that is still being tried ends with a deletion of %s',
    async (poolData) => {
      const { upstream, records, api } = await scripted({ upstream: { kind } });
      const inFlight = gate();
      upstream.next(isCreation, async (usual) => inFlight.opened.then(usual), NODE_DOWN);
      const activation = api.post('/activatepool', pool);
      await until(
        'an attempt',
        () => upstream.seen.filter(isCreation).length >= Math.min(2, listenerCount),
      );
      const mend = upstream.always(isCreation, NODE_DOWN);
      const deletion = api.post('/deactivatepool', { ...pool, poolData });
      inFlight.open();
      expect((await deletion).status).toBe(204);
      mend();
      // On evmconnect, the write that was in flight was the whole activation.
      expect((await activation).status).toBe(kind === 'evmconnect' ? 200 : 502);
      expect(records.listenersOf(COINS)).toEqual([]);
    },
  );

  test('that has written nothing yet ends with a deletion too', async () => {
    const { upstream, records, api } = await scripted({ upstream: { kind } });
    const mend = upstream.always(isCreation, NODE_DOWN);
    const activation = api.post('/activatepool', pool);
    await until('an attempt', () => upstream.seen.some(isCreation));
    expect((await api.post('/deactivatepool', pool)).status).toBe(404);
    mend();
    expect((await activation).status).toBe(502);
    expect(records.listenersOf(COINS)).toEqual([]);
  });
});

test('a send and a query answer each refusal with the same status', async () => {
  const { upstream, api } = await scripted();
  for (const [words, statusCode] of [
    ['VM execution error.', 400],
    ['EVM error InvalidFEOpcode', 400],
    ['invalid opcode: INVALID', 400],
    ['execution reverted', 400],
    [RATE_LIMIT.body.error, 502],
    [NODE_DOWN.body.error, 502],
  ] as const) {
    const mend = upstream.always(
      (seen) => isSend(seen) || isQuery('balanceOf')(seen),
      refusal(words),
    );
    const expected = { statusCode, message: expect.stringContaining(words) };
    expect((await api.post('/mint', MINT)).body).toMatchObject(expected);
    expect((await api.get('/balance', { poolLocator: COINS, account: BOB })).body).toMatchObject(
      expected,
    );
    mend();
  }
});
