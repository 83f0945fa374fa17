import { request } from 'undici';
import { expect, test } from 'vitest';
import { isSend } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { MINT, scripted } from './scripted.js';

test('during the delay, readiness fails and all else is served, retries included', async () => {
  const { upstream, connector, api, activate, push } = await scripted({
    env: { SHUTDOWN_DELAY_SECONDS: '3600' },
  });
  const transfer = await activate();
  await connector.join('ns');
  connector.signal('SIGTERM');
  await connector.logged('shutting down');

  expect((await api.get('/health/readiness')).body).toMatchObject({ statusCode: 503 });
  upstream.next(isSend, 'reset');
  expect((await api.post('/mint', MINT)).status).toBe(202);
  await push(transfer());
  await until('the ack', () => upstream.acks.length);
  const { statusCode, headers } = await request(`${api.url}/health/liveness`);
  expect([statusCode, headers.connection]).toEqual([200, 'close']);
});

test('after the delay, the process ends as usual', async () => {
  const { connector } = await scripted({ env: { SHUTDOWN_DELAY_SECONDS: '1' } });
  const core = await connector.join('ns');
  connector.signal('SIGTERM');
  expect(await connector.exitCode()).toBe(0);
  expect(await until('the close', () => core.closeCode)).toBe(1001);
});
