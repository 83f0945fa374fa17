import { expect, test } from 'vitest';
import { ALICE, POOL_LOCATOR } from '../../src/api/examples.js';
import { until } from '../support/wait.js';
import { launchChromium } from './chromium.js';
import { startSandbox } from './sandbox.js';

test('"Try it out" mints on the sandbox', async () => {
  const connector = await startSandbox();
  const browser = await launchChromium();

  const page = await browser.newPage();
  const requested: string[] = [];
  page.on('request', (request) => requested.push(request.url()));
  await page.goto(`${connector.root.url}/api`);
  const mint = page.locator('.opblock', { has: page.locator('[data-path="/api/v1/mint"]') });
  await mint.locator('.opblock-summary-control').click();
  await mint.getByRole('button', { name: 'Try it out' }).click();
  await mint.getByRole('button', { name: 'Execute' }).click();

  expect(await mint.locator('.live-responses-table tbody .response-col_status').innerText()).toBe(
    '202',
  );
  const balance = async () =>
    (await connector.api.get('/balance', { poolLocator: POOL_LOCATOR, account: ALICE })).body
      .balance;
  await until('the mint', async () => (await balance()) !== '100');
  expect(await balance()).toBe('110');
  expect(
    requested.filter((url) => url.startsWith('http') && !url.startsWith(connector.root.url)),
  ).toEqual([]);
  if (process.env.SCREENSHOT)
    await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
});
