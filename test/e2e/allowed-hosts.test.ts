import { expect, test } from 'vitest';
import { MINT, scripted } from './scripted.js';

const from = (host: string) => ({ headers: { host, origin: `http://${host}` } });
const isOpenWarning = ({ msg }: { msg: string }) => msg.startsWith('the API is open');

test("ALLOWED_HOSTS refuses another site's name, except on the health routes", async () => {
  const { upstream, connector, api } = await scripted({
    env: { ALLOWED_HOSTS: 'tokens_0_0, Tokens.Example' },
  });
  for (const host of ['pages.example:3000', 'tokens.example.pages.example', '127.0.0.1.example']) {
    expect((await api.post('/mint', MINT, from(host))).body).toEqual({
      statusCode: 403,
      error: 'Forbidden',
      message: `the Host "${host}" is not in ALLOWED_HOSTS`,
    });
    expect((await connector.root.get('/', undefined, from(host))).status).toBe(403);
    await expect(connector.connect(from(host))).rejects.toThrow('403');
    expect((await api.get('/health/liveness', undefined, from(host))).status).toBe(200);
  }
  expect(upstream.sends).toEqual([]);

  for (const host of ['tokens_0_0:3000', 'TOKENS.example.', 'localhost', '127.0.0.1', '[::1]:80']) {
    expect((await api.post('/mint', MINT, from(host))).status, host).toBe(202);
    await connector.join('ns', {}, { headers: { host } });
  }
  expect(connector.logs().filter(isOpenWarning)).toEqual([]);
});

test('a start that is open to all says so, and one with a password does not', async () => {
  const open = await scripted();
  expect((await open.api.post('/mint', MINT, from('pages.example'))).status).toBe(202);
  await open.connector.join('ns');
  await open.connector.logged('a client started');
  expect(open.connector.logs().filter(isOpenWarning)).toMatchObject([
    { level: 'warn', to: expect.stringContaining('ALLOWED_HOSTS') },
  ]);

  const closed = await scripted({ env: { API_USERNAME: 'core', API_PASSWORD: 'secret' } });
  await closed.api.post('/mint', MINT);
  await closed.connector.logged('request refused');
  expect(closed.connector.logs().filter(isOpenWarning)).toEqual([]);
});
