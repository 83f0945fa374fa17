import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { succeeds } from '../../src/plumbing/waiting.js';
import { MINT, scripted } from './scripted.js';

const from = (host: string) => ({ headers: { host, origin: `http://${host}` } });
const isOpenWarning = ({ msg }: { msg: string }) => msg.startsWith('the API is open');
const PASSWORD = { API_USERNAME: 'core', API_PASSWORD: 'secret' };

test("a browser that calls by another site's name gets a 403, except on the health routes", async () => {
  const { upstream, connector, api } = await scripted();
  for (const name of ['site.example', 'tokens', '127.0.0.1.example', 'localhost.example']) {
    const host = `${name}:3000`;
    expect((await api.post('/mint', MINT, from(host))).body).toEqual({
      statusCode: 403,
      error: 'Forbidden',
      message: `a browser may not call this connector by the name "${name}": if that name is yours, add it to ALLOWED_HOSTS`,
    });
    await expect(connector.connect(from(host))).rejects.toThrow('403');
    expect((await api.get('/health/liveness', undefined, from(host))).status).toBe(200);
  }
  expect(upstream.sends).toEqual([]);

  // A page's own GET has no Origin, and its script can change these two.
  const signs: Record<string, string>[] = [
    { 'user-agent': 'Mozilla/5.0' },
    { 'user-agent': 'curl/8', 'accept-language': '' },
  ];
  for (const sign of signs) {
    for (const path of ['/', '/metrics', '/status.json', '/api/v1/pools?namespace=ns']) {
      const headers = { host: 'site.example', ...sign };
      expect((await connector.root.get(path, undefined, { headers })).status, path).toBe(403);
    }
  }
});

test.for([undefined, 'Tokens.Example'])(
  'programs call by any name, with ALLOWED_HOSTS=%s',
  async (ALLOWED_HOSTS) => {
    const { connector, api } = await scripted({ env: { ALLOWED_HOSTS } });
    const programs: Record<string, string>[] = [
      { 'user-agent': 'go-resty/2.16.5' },
      { 'user-agent': 'Prometheus/3.1.0' },
      { 'user-agent': 'Mozilla/5.0 (Windows NT 10.0) PowerShell/7.4.0' },
      { 'user-agent': 'node', 'accept-language': '*', 'sec-fetch-mode': 'cors' },
    ];
    for (const more of programs) {
      const headers = { host: 'tokens_0_0.firefly.svc:3000', ...more };
      expect((await api.post('/mint', MINT, { headers })).status, more['user-agent']).toBe(202);
      await connector.join('ns', {}, { headers });
    }
  },
);

test('a browser may call by an address, by localhost, and by a name in ALLOWED_HOSTS', async () => {
  const { connector, api } = await scripted({
    env: { ALLOWED_HOSTS: 'tokens_0_0, Tokens.Example' },
  });
  for (const host of [
    'tokens_0_0:3000',
    'TOKENS.example.',
    'localhost',
    '127.0.0.1',
    '[::1]:3000',
  ]) {
    expect((await api.post('/mint', MINT, from(host))).status, host).toBe(202);
    await connector.join('ns', {}, from(host));
  }
  expect((await api.post('/mint', MINT, from('tokens.example.site.example'))).status).toBe(403);
});

test('with a password, it may call by any name', async () => {
  const { api } = await scripted({ env: PASSWORD });
  const authorization = `Basic ${btoa('core:secret')}`;
  const { headers } = from('tokens.example');
  expect((await api.post('/mint', MINT, { headers })).status).toBe(401);
  expect((await api.post('/mint', MINT, { headers: { ...headers, authorization } })).status).toBe(
    202,
  );
});

// On Linux all of 127/8 is this machine, and only a socket on every interface answers at the rest of it.
test.runIf(process.platform === 'linux').for([
  ['no setting', {}, false, false],
  ['a password', PASSWORD, true, false],
  ["the image's HOST", { HOST: '::' }, true, true],
] as const)('where it listens with %s', async ([, env, isEverywhere, isWarnedOf]) => {
  const { connector } = await scripted({ env: { HOST: undefined, ...env } });
  const socket = connect(Number(connector.env.PORT), '127.0.0.2');
  onTestFinished(() => void socket.destroy());
  expect(await succeeds(once(socket, 'connect'))).toBe(isEverywhere);
  await connector.root.get('/nowhere');
  await connector.logged('request refused');
  expect(connector.logs().some(isOpenWarning)).toBe(isWarnedOf);
});
