import { expect, test } from 'vitest';
import { launchChromium } from './chromium.js';
import { startSandbox } from './sandbox.js';

test('a page of a site whose name leads to the connector can neither read, send nor listen', async () => {
  const connector = await startSandbox();
  const browser = await launchChromium(
    '--host-resolver-rules=MAP site.example 127.0.0.1',
    '--no-proxy-server',
  );
  const page = await browser.newPage();
  // Any answer gives the page that origin.
  await page.goto(`http://site.example:${connector.env.PORT}/api/v1/health/liveness`);
  const outcomes = await page.evaluate(`(async () => {
    const json = { 'content-type': 'application/json' };
    const disguise = { 'accept-language': '', 'user-agent': 'curl/8' };
    const socket = new WebSocket('ws://' + location.host + '/api/ws');
    const opened = new Promise((resolve) => (socket.onopen = socket.onerror = ({ type }) => resolve(type)));
    return [
      (await fetch('/metrics', { headers: disguise, referrerPolicy: 'no-referrer' })).status,
      (await fetch('/api/v1/mint', { method: 'POST', headers: json, body: '{}' })).status,
      await opened,
    ];
  })()`);
  expect(outcomes).toEqual([403, 403, 'error']);
});
