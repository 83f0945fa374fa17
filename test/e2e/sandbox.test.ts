import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { Connector, ROOT } from '../support/connector.js';
import { Api, type Json } from '../support/http.js';
import { until } from '../support/wait.js';
import { scripted } from './scripted.js';

const NPM_START = [process.execPath, `${ROOT}dist/sandbox/start.js`];

async function start(env = {}) {
  const connector = await Connector.start(env, NPM_START);
  onTestFinished(() => connector.dispose());
  return connector;
}

test("each of Swagger's examples works on the sandbox", async () => {
  const connector = await start();
  expect((await connector.root.get('/api')).body).toContain('swagger-ui');
  const { paths, components } = await connector.root.ok('GET', '/api-json');
  const frames = ['Start', 'Ack', 'Started', 'Batch', 'Receipt', 'ProtocolError'].map(
    (name) => `${name}Frame`,
  );
  expect(Object.keys(components.schemas)).toEqual(
    expect.arrayContaining([...frames, 'TokenTransferEvent']),
  );
  await connector.join('default');

  const routes = Object.entries<Json>(paths).flatMap(([path, methods]) =>
    Object.entries<Json>(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
  expect(routes).toHaveLength(20);
  // The pool has to be active until the others have been tried.
  routes.sort(
    (a, b) => Number(a.path.includes('deactivate')) - Number(b.path.includes('deactivate')),
  );
  for (const { path, method, parameters, requestBody } of routes) {
    const given = parameters.map((one: Json) => [
      one.name,
      one.example ?? one.schema.example,
      one.in,
    ]);
    const query = new URLSearchParams(
      given
        .filter(([, value, place]: Json) => value && place === 'query')
        .map((pair: Json) => pair.slice(0, 2)),
    );
    const target = `${path.replace('{id}', given[0]?.[1])}?${query}`;
    const body = requestBody?.content['application/json'].examples.example.value;
    await connector.root.ok(method.toUpperCase(), target, body);
  }
});

test.for(['SIGINT', 'SIGKILL'] as const)(
  'the sandbox says what it is, and %s leaves no chain behind',
  async (signal) => {
    const connector = await start({ HOST: '0.0.0.0' });
    const chainUrl = await until(
      'the banner',
      () => /Chain +(\S+)\s+Accounts +0x/.exec(connector.output)?.[1],
    );
    expect(connector.output).toMatch(
      /for trying things out[^]*Swagger UI +http:\/\/127\.0\.0\.1:\d+\/api\n +Contract +0x/,
    );
    const chainAnswers = () => new Api(chainUrl).post('', {}).then(Boolean, () => false);
    expect(await chainAnswers()).toBe(true);

    process.kill(connector.pid, signal);
    await until('the chain to stop', async () => !(await chainAnswers()));
  },
);

test('npm start uses no sandbox once ETHCONNECT_URL is set', async () => {
  const { upstream, records } = await scripted();
  const connector = await start({ ETHCONNECT_URL: upstream.url });
  await connector.join('ns');
  expect([...records.streams.values()].map(({ name }) => name)).toContain('token/ns');
  expect(connector.output).not.toContain('sandbox');
});

test('the demo takes both kinds of pool from creation to burn', async () => {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', 'demo/demo.ts'],
    { cwd: ROOT, timeout: 100_000 },
  );
  expect(stdout).toMatch(
    /fungible pool[^]*token-burn[^]*nonfungible pool[^]*token-burn[^]*balance of bob {"balance":"0"}\n$/,
  );
});
