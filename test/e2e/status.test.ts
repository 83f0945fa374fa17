import { expect, test } from 'vitest';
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

test('many pools are listed once for all who look, with the one in trouble first', async () => {
  const { connector, upstream, records, activate } = await scripted();
  const locator = (id: number) => `address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`;
  // So many earn a rest of 30 s.
  for (let id = 1; id <= 300; id++) await activate(locator(id));
  const [lost] = records.listenersNamed(`${locator(7)}:TransferBatch:ns`);
  records.listeners.delete(lost.id);
  const before = upstream.seen.length;

  const look = async () => (await connector.root.ok('GET', '/status.json')).shown?.pools?.value;
  const seen = await Promise.all(Array.from({ length: 10 }, () => until('the pools', look)));

  for (const { total, listed } of seen) {
    expect([total, listed.length]).toEqual([300, 50]);
    expect(listed.slice(0, 2)).toMatchObject([
      { poolLocator: locator(7), missing: ['TransferBatch'] },
      { poolLocator: locator(300), missing: [] },
    ]);
  }
  const lookUps = upstream.seen.slice(before).filter(isRoute('GET', /^\/subscriptions\/./));
  expect(lookUps).toHaveLength(300 * 5 - 1);
});

test('a new pool shows among many, before those are listed again', async () => {
  const { connector, upstream, records, activate } = await scripted();
  const locator = (id: number) => `address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`;
  for (let id = 1; id <= 300; id++) await activate(locator(id));
  const look = async () => (await connector.root.ok('GET', '/status.json')).shown?.pools?.value;
  await until('the pools', look);
  const before = upstream.seen.length;

  await activate(locator(301));
  const { total } = await until('the new pool, whole', async () => {
    const pools = await look();
    const [{ poolLocator, missing }] = pools.listed;
    return poolLocator === locator(301) && missing.length === 0 && pools;
  });
  expect(total).toBe(301);
  const [old] = records.listenersNamed(`${locator(1)}:TransferBatch:ns`);
  expect(upstream.seen.slice(before).filter(({ url }) => url.includes(old.id))).toEqual([]);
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
