import { describe, expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import type { Seen } from '../support/scripted-records.js';
import {
  isQuery,
  isRoute,
  isSend,
  LAND_THEN_RESET,
  NEVER_ANSWER,
} from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { COINS, CONTRACT, MINT, scripted } from './scripted.js';

const QUICK = { RETRY_BACKOFF_INITIAL_MS: '1', RETRY_BACKOFF_LIMIT_MS: '5' };

describe('a transaction on evmconnect', () => {
  test('goes in the form that evmconnect cannot misread', async () => {
    const { upstream, api } = await scripted();
    const upper = (address: string) => `0x${address.slice(2).toUpperCase()}`;
    const request = {
      ...MINT,
      signer: upper(ALICE),
      to: upper(BOB),
      amount: '010',
      config: { gas: '0x10' },
    };
    expect(await api.post('/mint', { ...request, requestId: 'ns:1' })).toEqual({
      status: 202,
      body: { id: 'ns:1' },
    });
    await api.ok('POST', '/mint', { ...MINT, signer: 'Treasury/0', data: 'é' });
    expect(upstream.sends).toMatchObject([
      {
        headers: { id: 'ns:1' },
        from: ALICE,
        to: CONTRACT,
        gas: '16',
        params: ['1', [BOB], ['10'], '0x00'],
      },
      {
        headers: { id: expect.stringMatching(/^ns:[\da-f-]{36}$/) },
        from: 'Treasury/0',
        params: ['1', [BOB], ['1'], '0xc3a9'],
      },
    ]);
    expect(upstream.sends[0]).not.toHaveProperty('errors');
  });

  test('whose answer was lost is accepted, since our retry meets a 409', async () => {
    const { upstream, records, api } = await scripted({ env: QUICK });
    upstream.next(isSend, LAND_THEN_RESET);
    expect((await api.post('/mint', MINT)).status).toBe(202);
    expect([upstream.sends.length, records.transactions.size]).toEqual([2, 1]);
  });

  test('that is rejected is not retried, whatever the condition', async () => {
    const { upstream, api } = await scripted({ env: { ...QUICK, RETRY_CONDITION: '.*' } });
    upstream.always(isSend, {
      status: 500,
      body: { error: 'FF23021: EVM reverted: 0xd93c0665', submissionRejected: true },
    });
    expect((await api.post('/mint', MINT)).body).toMatchObject({
      statusCode: 400,
      message: 'FF23021: EVM reverted: EnforcedPause()',
    });
    expect(upstream.sends).toHaveLength(1);
  });

  test('is not guessed at when the interface probe fails', async () => {
    const { upstream, api } = await scripted();
    upstream.next(isQuery('supportsInterface'), {
      status: 500,
      body: { error: 'FF22012: node down' },
    });
    expect((await api.post('/mint', MINT)).status).toBe(502);
    await api.ok('POST', '/mint', MINT);
    await api.ok('POST', '/mint', MINT);
    expect(upstream.sends.map(({ method }) => method.name)).toEqual([
      'mintFungible',
      'mintFungible',
    ]);
    expect(upstream.seen.filter(isQuery('supportsInterface'))).toHaveLength(2);
  });
});

test('a transaction on ethconnect is never sent again after an ambiguous failure', async () => {
  const env = { ...QUICK, RETRY_CONDITION: 'ECONN|status code' };
  const { upstream, api } = await scripted({ upstream: { kind: 'ethconnect' }, env });
  const mint = (requestId: string) => api.post('/mint', { ...MINT, requestId });
  upstream.next(
    isSend,
    LAND_THEN_RESET,
    'reset',
    { status: 502, body: 'Bad Gateway' },
    { status: 429, body: {} },
  );

  expect((await mint('landed')).status).toBe(202);
  expect((await mint('unknown')).body).toMatchObject({
    statusCode: 502,
    message: expect.stringContaining('may have been sent'),
  });
  expect((await mint('proxied')).status).toBe(502);
  expect((await mint('turned-away')).status).toBe(202);
  expect((await mint('landed')).status).toBe(409);
  expect(upstream.sends.map(({ headers }) => headers.id)).toEqual([
    'landed',
    'unknown',
    'proxied',
    'turned-away',
    'turned-away',
    'landed',
  ]);
  expect((await api.get('/receipt/landed')).body).toEqual({
    headers: { type: 'TransactionUpdate', requestId: 'landed' },
    status: 'Pending',
  });
});

describe('retries', () => {
  test.for([
    [{ RETRY_MAX_ATTEMPTS: '3' }, 4],
    [{ RETRY_MAX_ATTEMPTS: '0' }, 1],
    [{ RETRY_CONDITION: '' }, 1],
    [{ RETRY_CONDITION: 'socket hang up', RETRY_MAX_ATTEMPTS: '1' }, 2],
  ] as const)('with %o make %i calls', async ([env, calls]) => {
    const { upstream, api } = await scripted({ env: { ...QUICK, ...env } });
    upstream.always(isSend, 'reset');
    expect((await api.post('/mint', MINT)).body).toMatchObject({
      statusCode: 503,
      message: 'no answer from the blockchain connector (ECONNRESET: socket hang up)',
    });
    expect(upstream.sends).toHaveLength(calls);
  });

  test('without limit end when the caller hangs up, or the service stops', async () => {
    const { upstream, connector, api } = await scripted({
      env: { ...QUICK, RETRY_MAX_ATTEMPTS: '-1' },
    });
    upstream.always(isSend, 'reset');
    const caller = new AbortController();
    const abandoned = api.post('/mint', MINT, { signal: caller.signal });
    await until('many attempts', () => upstream.sends.length > 20);
    caller.abort();
    await expect(abandoned).rejects.toThrow();
    await connector.logged('request refused');

    const before = upstream.sends.length;
    const waiting = api.post('/mint', MINT);
    await until('more attempts', () => upstream.sends.length > before);
    connector.signal('SIGTERM');
    expect((await waiting).status).toBe(503);
    expect(await connector.exitCode()).toBe(0);
  });

  test.for([
    ['evmconnect', 1],
    ['ethconnect', 5],
  ] as const)('do not make a listener or a stream twice on %s', async ([kind, listenerCount]) => {
    const { upstream, records, activate } = await scripted({ upstream: { kind }, env: QUICK });
    upstream.next(isRoute('POST', /eventstreams/), LAND_THEN_RESET);
    const isOfPool = ({ method, body }: Seen) =>
      method === 'POST' && /^(fft:|pool\|)/.test(body.name);
    upstream.next(isOfPool, 'reset', LAND_THEN_RESET);
    await activate();
    // The main stream, and one for records.
    expect([records.streams.size, records.listenersOf(COINS).length]).toEqual([2, listenerCount]);
    expect(upstream.seen.filter(isRoute('DELETE', /./))).toEqual([]);
  });

  test('leave out the readiness probe, and the dialect is found when upstream starts later', async () => {
    const { upstream, api } = await scripted({
      upstream: { kind: 'ethconnect' },
      down: true,
      env: { RETRY_MAX_ATTEMPTS: '-1' },
    });
    expect((await api.get('/health/readiness')).status).toBe(503);
    const mint = api.post('/mint', MINT);
    await upstream.start();
    expect((await mint).status).toBe(202);
    expect(upstream.sends).toMatchObject([{ acktype: 'receipt' }]);
    expect(await api.get('/health/readiness')).toEqual({ status: 200, body: { status: 'ok' } });
  });
});

test('a call that gets no answer times out', async () => {
  const { upstream, api } = await scripted({ env: { ETHCONNECT_TIMEOUT_MS: '500' } });
  upstream.always(isQuery('balanceOf'), NEVER_ANSWER);
  expect((await api.get('/balance', { poolLocator: COINS, account: BOB })).status).toBe(504);
});

test.for(['evmconnect', 'ethconnect'] as const)(
  'every call to %s has the base path, the credentials and the passed headers',
  async (kind) => {
    const env = {
      ETHCONNECT_USERNAME: 'me',
      ETHCONNECT_PASSWORD: 's3cret',
      PASSTHROUGH_HEADERS: 'X-Tenant, x-absent',
    };
    const { upstream, connector, api, activate, feed, push } = await scripted({
      upstream: { kind, basePath: '/eth/v1' },
      env,
    });
    const transfer = await activate();
    const core = await connector.join('ns');
    await push(transfer());
    await core.batch();
    await api.post('/mint', MINT, {
      headers: { 'x-tenant': 'a', 'X-FireFly-Request-ID': 'r1', 'x-other': 'b' },
    });

    const { headers } = upstream.seen.find(isSend) ?? {};
    expect(headers).toMatchObject({ 'x-tenant': 'a', 'x-firefly-request-id': 'r1' });
    expect(Object.keys(headers ?? {}).filter((name) => name.startsWith('x-'))).toHaveLength(2);
    expect(
      upstream.seen.filter(
        ({ url, headers }) => url.includes('outside') || !headers['x-firefly-request-id'],
      ),
    ).toEqual([]);
    const authorizations = [...upstream.seen, ...upstream.upgrades].map(
      ({ headers }) => headers.authorization,
    );
    expect(new Set(authorizations)).toEqual(new Set(['Basic bWU6czNjcmV0']));
    expect(upstream.socketsOn((await feed()).topic)).toHaveLength(1);
    expect(connector.output).not.toMatch(/s3cret|bWU6czNjcmV0/);
  },
);
