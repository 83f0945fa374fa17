import type { TLSSocket } from 'node:tls';
import { Agent } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { Connector } from '../support/connector.js';
import { Api } from '../support/http.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';
import { isSend, NEVER_ANSWER } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { gate, MINT, scripted } from './scripted.js';

test('metrics count requests, calls and events under bounded labels', async () => {
  const { upstream, connector, api, activate, push } = await scripted();
  const transfer = await activate();
  await connector.join('ns');
  await push(transfer(), transfer());
  upstream.next(isSend, 'reset');
  await api.ok('POST', '/mint', MINT);
  await Promise.all(
    ['/receipt/made-up-1', '/receipt/made-up-2', '/made-up-3'].map((path) => api.get(path)),
  );
  await until('the ack', () => upstream.acks.length);

  const { body } = await connector.root.get('/metrics');
  for (const line of [
    'ff_apiserver_rest_requests_total{method="POST",route="/api/v1/mint",status="202"} 1',
    'ff_apiserver_rest_requests_total{method="GET",route="/api/v1/receipt/:id",status="404"} 2',
    'ff_apiserver_rest_request_duration_seconds_count{method="POST",route="/api/v1/mint"} 1',
    'ff_blockchain_calls_total{operation="send",status="202"} 1',
    'ff_blockchain_call_duration_seconds_count{operation="send"} 2',
    'ff_blockchain_call_retries_total{operation="send"} 1',
    'ff_event_batch_size_sum 2',
    'ff_events_delivered_total{event="token-transfer"} 2',
    'ff_event_oldest_unacked_batch_age_seconds 0',
    'ff_event_namespaces_listening 1',
    'ff_blockchain_connected 1',
  ]) {
    expect(body.split('\n')).toContain(line);
  }
  expect(body).toContain('process_resident_memory_bytes');
  expect(body).not.toContain('made-up');
  upstream.stop();
  await until(
    'the gauge to fall',
    async () => (await connector.metric('ff_blockchain_connected')) === 0,
  );
});

describe('logs', () => {
  test("are JSON lines that carry a refused request's id, with none per event", async () => {
    const { upstream, connector, api, activate, push } = await scripted();
    const transfer = await activate();
    await connector.join('ns');
    await push(...Array.from({ length: 100 }, () => transfer()));
    await until('the ack', () => upstream.acks.length);
    await api.post(
      '/mint',
      { ...MINT, to: 'a\n{"forged":1}' },
      { headers: { 'x-firefly-request-id': 'r1' } },
    );
    expect(await connector.logged('request refused')).toMatchObject({
      level: 'warn',
      requestId: 'r1',
      status: 400,
      path: '/api/v1/mint',
    });
    expect(connector.logs().length).toBeLessThan(15);
  });

  test("include Nest's own at LOG_LEVEL=debug", async () => {
    const { connector } = await scripted({ env: { LOG_LEVEL: 'DEBUG' } });
    expect(await connector.logged('Nest application successfully started')).toMatchObject({
      level: 'debug',
    });
  });
});

describe('access', () => {
  const basic = (pair: string) => ({
    headers: { authorization: `Basic ${Buffer.from(pair).toString('base64')}` },
  });

  test('needs the credentials everywhere but on the health routes', async () => {
    const { upstream, connector, api } = await scripted({
      env: { API_USERNAME: 'core', API_PASSWORD: 'hunter2' },
    });
    for (const wrong of [
      {},
      basic('core:hunter'),
      basic('Core:hunter2'),
      { headers: { authorization: 'Bearer x' } },
    ]) {
      expect((await api.post('/mint', MINT, wrong)).body).toMatchObject({
        statusCode: 401,
        error: 'Unauthorized',
      });
      await expect(connector.connect(wrong)).rejects.toThrow('401');
    }
    for (const path of [
      '/api',
      '/api-json',
      '/metrics',
      '/api/v1/health/../pools',
      '/api/v1/health/other',
    ]) {
      expect((await connector.root.get(path)).status, path).toBe(401);
    }
    expect(upstream.sends).toEqual([]);
    expect((await api.get('/health/readiness')).status).toBe(200);
    expect((await api.post('/mint', MINT, basic('core:hunter2'))).status).toBe(202);
    await connector.join('ns', {}, basic('core:hunter2'));
    expect(connector.output).not.toContain('hunter');
  });

  test("is refused to the socket from another origin's page", async () => {
    const { connector } = await scripted();
    for (const origin of ['http://pages.example', 'http://127.0.0.1:1', 'null']) {
      await expect(connector.connect({ origin })).rejects.toThrow('403');
    }
    await connector.join('ns', {}, { origin: connector.root.url });
    expect((await connector.logged('listening')).url).toBe(connector.root.url);
  });

  test('by mutual TLS goes both ways, over reused connections', async () => {
    const [ours, theirs] = await Promise.all([
      makeCertificates('ours'),
      makeCertificates('theirs'),
    ]);
    const client = (connect: object) => ({ dispatcher: new Agent({ connect }) });
    const env = tlsSettings(ours, scratchFolder());
    const { upstream, connector, api } = await scripted({
      upstream: { tls: ours },
      env,
      client: client(ours),
    });

    for (const stranger of [{ ca: ours.ca }, { ...theirs, ca: ours.ca }]) {
      await expect(new Api(api.url, client(stranger)).post('/mint', MINT)).rejects.toThrow();
      await expect(connector.connect(stranger)).rejects.toThrow();
    }
    expect(upstream.sends).toEqual([]);

    await connector.logged('TLS client refused', ({ reason }) =>
      /did not return a certificate/.test(reason),
    );
    await connector.logged('TLS client refused', ({ reason }) => /UNABLE_TO_VERIFY/.test(reason));

    await connector.join('ns', {}, ours);
    await until('both sockets', () => upstream.upgrades.length === 2);
    expect((await api.get('/health/readiness')).status).toBe(200);
    for (let count = 0; count < 30; count++) await api.ok('POST', '/mint', MINT);
    expect(upstream.connections).toBeLessThan(10);
    const presented = upstream.upgrades.map(
      ({ socket }) => (socket as TLSSocket).getPeerCertificate().subject.CN,
    );
    expect(presented).toEqual(['ours', 'ours']);
  });
});

describe('on SIGTERM', () => {
  test('readiness fails, a request finishes and the batch is handed back', async () => {
    const { upstream, connector, api, activate, feed, push } = await scripted();
    const transfer = await activate();
    const core = await connector.join('ns', {}, { hold: true });
    const { topic } = await feed();
    await push(transfer());
    await core.batch();
    const answer = gate();
    upstream.next(isSend, (usual) => answer.opened.then(usual));
    const mint = api.post('/mint', MINT);
    await until('the send', () => upstream.sends.length);

    connector.signal('SIGTERM');
    await until(
      'readiness to fail',
      async () => (await api.get('/health/readiness')).status === 503,
    );
    answer.open();
    expect((await mint).status).toBe(202);
    expect(await connector.exitCode()).toBe(0);
    await until(
      'both sockets to close',
      () => core.closeCode && upstream.socketsOn(topic).length === 0,
    );
    expect([core.closeCode, upstream.acks]).toEqual([1001, []]);
  });

  test('a request that hangs does not keep the process alive', async () => {
    const { upstream, connector, api } = await scripted({
      env: { ETHCONNECT_TIMEOUT_MS: '3600000' },
    });
    upstream.next(isSend, NEVER_ANSWER);
    const mint = api.post('/mint', MINT).catch(() => 'cut off');
    await until('the send', () => upstream.sends.length);
    connector.signal('SIGTERM');
    expect([await connector.exitCode(), await mint]).toEqual([0, 'cut off']);
  });
});

describe('the start', () => {
  async function outputOf(env: Record<string, string>) {
    const connector = await Connector.create(env);
    onTestFinished(() => connector.dispose());
    expect(await connector.launch().exitCode()).toBe(1);
    return connector.output;
  }

  test('stops with every fault in the settings', async () => {
    expect(await outputOf({ PORT: 'http', CONTRACT_ADDRESS: '0x1', API_USERNAME: 'me' }))
      .toBe(`Cannot start:
  - PORT must be a whole number from 0 to 65535, not "http"
  - CONTRACT_ADDRESS must be an address of 40 hex digits, alone or after /instances/, or a path such as /contracts/erc1155, not "0x1"
  - API_PASSWORD is required with API_USERNAME
`);
  });

  test('stops when the port is taken', async () => {
    const { upstream } = await scripted();
    const output = await outputOf({
      PORT: new URL(upstream.url).port,
      ETHCONNECT_URL: upstream.url,
    });
    expect(output).toMatch(/HOST and PORT cannot be listened on .*EADDRINUSE/);
  });

  test('reads .env from the working directory, under the environment', async () => {
    const { upstream, records } = await scripted();
    const file = scratchFile(
      '.env',
      `ETHCONNECT_URL=${upstream.url}\nETHCONNECT_TOPIC=filed\nPORT=1\n`,
    );
    const connector = await Connector.create({});
    onTestFinished(() => connector.dispose());
    await (await connector.start(file.replace(/\.env$/, ''))).join('ns');
    expect([...records.streams.values()]).toContainEqual(
      expect.objectContaining({ name: 'filed/ns' }),
    );
  });
});
