import { expect, test } from 'vitest';
import type { Connector } from '../support/connector.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { CONTRACT, scripted } from './scripted.js';

test('the page and its data need the credentials, and the page may load nothing', async () => {
  const { connector } = await scripted({ env: { API_USERNAME: 'ann', API_PASSWORD: 'secret' } });
  const headers = { authorization: `Basic ${btoa('ann:secret')}` };
  for (const path of ['/', '/status.json']) {
    expect((await connector.root.get(path)).status).toBe(401);
    expect((await connector.root.get(path, undefined, { headers })).status).toBe(200);
  }
  const page = await fetch(connector.root.url, { headers });
  const policy = page.headers.get('content-security-policy');
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^']+'; style-src 'sha256-/);
  expect(policy).not.toContain('unsafe');
});

const locator = (id: number) => `address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`;
const poolsOn = async ({ root }: Connector) =>
  (await root.ok('GET', '/status.json')).shown?.pools?.value;

test('many pools are listed once for all who look, with the one in trouble first', async () => {
  const { connector, upstream, records, activate } = await scripted({
    upstream: { kind: 'ethconnect' },
  });
  for (let id = 1; id <= 60; id++) await activate(locator(id));
  const [lost] = records.listenersNamed(`${locator(7)}:TransferBatch:ns`);
  records.listeners.delete(lost.id);
  const before = upstream.seen.length;

  const seen = await Promise.all(
    Array.from({ length: 10 }, () => until('the pools', () => poolsOn(connector))),
  );

  for (const { total, listed } of seen) {
    expect([total, listed.length]).toEqual([60, 50]);
    expect(listed.slice(0, 2)).toMatchObject([
      { poolLocator: locator(7), missing: ['TransferBatch'] },
      { poolLocator: locator(60), missing: [] },
    ]);
  }
  expect(upstream.seen.slice(before).filter(isRoute('GET', /^\/subscriptions/))).toHaveLength(1);
});

test('a new pool shows among many, and none of them is looked up by itself', async () => {
  const { connector, upstream, activate } = await scripted();
  for (let id = 1; id <= 300; id++) await activate(locator(id));
  const before = upstream.seen.length;
  await until('the pools', () => poolsOn(connector));

  await activate(locator(301));
  const { total } = await until('the new pool, whole', async () => {
    const pools = await poolsOn(connector);
    const [{ poolLocator, missing }] = pools.listed;
    return poolLocator === locator(301) && missing.length === 0 && pools;
  });
  expect(total).toBe(301);
  expect(upstream.seen.slice(before).filter(isRoute('GET', /^\/subscriptions\/./))).toEqual([]);
});

test('only namespaces that exist are shown, whatever is asked for or tapped', async () => {
  const { connector, activate } = await scripted();
  await activate();
  await connector.join('made-up', { ephemeral: true });
  const status = await until('the namespaces', async () => {
    const body = await connector.root.ok('GET', '/status.json?namespace=made-up');
    return body.shown && body;
  });
  expect(status.namespaces).toEqual([{ name: 'ns', core: 'absent', isListening: false }]);
  expect(status.shown.name).toBe('ns');
  expect(status.sandbox).toBeUndefined();
});
