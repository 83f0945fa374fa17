import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { POOL_LOCATOR } from '../../src/api/examples.js';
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

/** Each route of the OpenAPI document, in its order, with the request that its examples make. */
function examplesOf({ paths }: Json) {
  return Object.entries<Json>(paths).flatMap(([path, methods]) =>
    Object.entries<Json>(methods).map(([method, { parameters, requestBody, security }]) => {
      const url = new URL(path, 'http://connector');
      for (const { name, in: place, schema, example = schema.example } of parameters) {
        if (place === 'path') url.pathname = path.replace(`{${name}}`, example);
        else if (example) url.searchParams.set(name, example);
      }
      const body = requestBody?.content['application/json'].examples.example.value;
      return { method: method.toUpperCase(), target: url.pathname + url.search, body, security };
    }),
  );
}

test('the OpenAPI document has the routes and the frames', async () => {
  const { connector } = await scripted();
  expect((await connector.root.get('/api')).body).toContain('swagger-ui');
  const document = await connector.root.ok('GET', '/api-json');
  const frames = ['Start', 'Ack', 'Started', 'Batch', 'Receipt', 'ProtocolError'].map(
    (name) => `${name}Frame`,
  );
  expect(Object.keys(document.components.schemas)).toEqual(
    expect.arrayContaining([...frames, 'TokenTransferEvent']),
  );
  expect(examplesOf(document)).toHaveLength(21);
  expect([document.security, document.components.securitySchemes]).toEqual([undefined, undefined]);
});

// Between them, the two orders put each example before each other one.
test.for([
  ['from top to bottom, with core', false],
  ['from bottom to top, before core comes', true],
] as const)("Swagger's examples work on the sandbox %s", async ([, isReversed]) => {
  const connector = await start();
  const early = isReversed ? undefined : await connector.join('default');
  const examples = examplesOf(await connector.root.ok('GET', '/api-json'));
  for (const { method, target, body } of isReversed ? examples.reverse() : examples) {
    await connector.root.ok(method, target, body);
  }

  const core = early ?? (await connector.join('default'));
  await core.event('token-mint', ({ amount }) => amount === '10');
  for (const name of ['token-transfer', 'token-burn', 'token-approval']) {
    await core.event(name, ({ poolLocator }) => poolLocator === POOL_LOCATOR);
  }
});

test('with a password, the document asks for it on just the routes that need it', async () => {
  const connector = await start({ API_USERNAME: 'ann', API_PASSWORD: 'secret' });
  const headers = { authorization: `Basic ${btoa('ann:secret')}` };
  const { body: document } = await connector.root.get('/api-json', undefined, { headers });
  expect(document.components.securitySchemes).toEqual({ basic: { type: 'http', scheme: 'basic' } });

  for (const { method, target, body, security = document.security } of examplesOf(document)) {
    const { status } = await connector.root.call(method, target, body);
    expect(security, target).toEqual(status === 401 ? [{ basic: [] }] : []);
    expect(
      (await connector.root.call(method, target, body, { headers })).status,
      target,
    ).toBeLessThan(300);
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
