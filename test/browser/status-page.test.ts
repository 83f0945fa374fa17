import type { BrowserContextOptions, Page } from 'playwright-core';
import { Agent } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, BOB, POOL_LOCATOR } from '../../src/api/examples.js';
import { ART, COINS, scripted, withData } from '../e2e/scripted.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { Connector, OUR_COMMAND, ROOT } from '../support/connector.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { launchChromium } from './chromium.js';
import { prefixProxy } from './prefix-proxy.js';

const DESKTOP = { width: 1000, height: 700 };
const PHONE = { width: 360, height: 740 };

/** The status page in a browser, as its reader finds things on it. */
class Reader {
  readonly requested: string[] = [];
  /** Exceptions, and whatever the Content-Security-Policy refused. */
  readonly complaints: string[] = [];

  private constructor(readonly page: Page) {
    page.on('request', (request) => this.requested.push(request.url()));
    page.on('pageerror', ({ message }) => this.complaints.push(message));
    page.on('console', (line) => line.type() === 'error' && this.complaints.push(line.text()));
  }

  static async open(url: string, options: BrowserContextOptions = {}) {
    const context = await (await launchChromium()).newContext({ viewport: DESKTOP, ...options });
    const reader = new Reader(await context.newPage());
    await reader.page.clock.install();
    await reader.page.goto(url);
    return reader;
  }

  region(name: string) {
    return this.page.getByRole('region', { name });
  }

  button(name: string) {
    return this.page.getByRole('button', { name, exact: true });
  }

  get rows() {
    return this.region('Events and receipts').getByRole('listitem');
  }

  async sees(region: string, text: string | RegExp) {
    await expect.poll(() => this.region(region).innerText(), { timeout: 60_000 }).toMatch(text);
  }

  watching() {
    return this.sees('Events and receipts', /Watching/);
  }

  /** A headless page is never hidden by itself. */
  async setHidden(hidden: boolean) {
    await this.page.evaluate(`
      Object.defineProperty(document, 'hidden', { value: ${hidden}, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));`);
  }

  async fitsAPhone() {
    await this.page.setViewportSize(PHONE);
    return (await this.page.evaluate('document.documentElement.scrollWidth')) === PHONE.width;
  }
}

describe('in the sandbox', () => {
  async function startSandbox() {
    const command = [process.execPath, `${ROOT}dist/cli.js`, '--sandbox'];
    const connector = await Connector.start({}, command);
    onTestFinished(() => connector.dispose());
    return connector;
  }

  test('the page plays core, and shows a new pool, its locator and its mints', async () => {
    const connector = await startSandbox();
    const post = (route: string, fields: object) =>
      connector.api.ok('POST', route, { namespace: 'default', signer: ALICE, ...fields });
    const reader = await Reader.open(connector.root.url, {
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await reader.sees('FireFly core', 'Not connected');
    await reader.watching();

    await reader.button('Play core').click();
    await reader.sees('FireFly core', 'Connected');
    await reader.sees('Pools', POOL_LOCATOR);
    await reader.sees('Events and receipts', /mint\s+100 to 0xf39f…2266/);

    await post('/createpool', { type: 'nonfungible' });
    await reader.sees('Pools', /N1 on 0x5fbd…0aa3[^]*contract layout/);
    await reader.button('Copy').first().click();
    const poolLocator = await until('the copy', () =>
      reader.page.evaluate<string>('navigator.clipboard.readText()'),
    );
    expect(poolLocator).toContain('type=nonfungible');

    await post('/mint', { poolLocator, to: ALICE, amount: '1', requestId: 'default:first-nft' });
    await reader.sees('Events and receipts', /receipt\s+default:first-nft/);
    await reader.sees('Events and receipts', /mint\s+1 × #1 to 0xf39f…2266\s+N1 on/);
    const gift = { tokenIndex: '1', amount: '1', from: ALICE, to: BOB, data: 'Happy birthday' };
    await post('/transfer', { poolLocator, ...gift });
    await reader.sees('Events and receipts', /from 0xf39f…2266 to 0x7099…79c8\s*Happy birthday/);
    await reader.sees('Waiting batch', 'None');

    if (process.env.STATUS_SCREENSHOT) {
      await until(
        'the histories',
        async () => !(await reader.page.getByText('Past ').count()),
        90_000,
      );
      await reader.page.screenshot({ path: process.env.STATUS_SCREENSHOT, fullPage: true });
    }
    expect(await reader.fitsAPhone()).toBe(true);
    await reader.button('Stop playing core').click();
    await reader.sees('FireFly core', 'Not connected');
    expect(reader.complaints).toEqual([]);
    expect(reader.requested.filter((url) => !url.startsWith(connector.root.url))).toEqual([]);
  });

  test('the page leaves batches to a real core, and to a real connector', async () => {
    const connector = await startSandbox();
    const core = await connector.join('default');
    const reader = await Reader.open(connector.root.url);
    await reader.sees('FireFly core', 'Connected');
    expect(await reader.button('Play core').count()).toBe(0);

    await core.close();
    await reader.button('Play core').click();
    await reader.sees('Pools', POOL_LOCATOR);

    const { upstream, activate } = await scripted();
    await activate(COINS, 'default');
    await connector.stop();
    await reader.page.getByText('The connector does not answer').waitFor();
    connector.command = OUR_COMMAND;
    connector.env.ETHCONNECT_URL = upstream.url;
    await connector.start();
    await reader.sees('Pools', COINS);
    await reader.watching();
    expect(await reader.region('Sandbox').count()).toBe(0);
    expect(connector.output.split('"listening"').at(-1)).not.toContain('"role":"consumer"');
  });
});

describe('beside core', () => {
  test('the page shows the batch that waits, and acks nothing', async () => {
    const { connector, upstream, activate, push } = await scripted();
    const transfer = await activate();
    await activate(ART, 'other');
    const reader = await Reader.open(connector.root.url);
    await reader.sees('FireFly core', 'Not connected');
    await reader.sees('Pools', /id 1 on 0xabab…abab[^]*pool layout/);
    await reader.watching();
    expect(await reader.button('Play core').count()).toBe(0);

    const core = await connector.join('ns', {}, { hold: true });
    await push(transfer(), transfer());
    await reader.sees('Waiting batch', /2 logs for [^]*core’s ack/);
    await reader.sees('Events and receipts', '2 items');
    expect(upstream.acks).toEqual([]);
    core.ack(await core.batch());
    await reader.sees('Waiting batch', 'None');

    await reader.page.getByRole('link', { name: 'other' }).click();
    await reader.sees('Pools', ART);
    expect(await reader.rows.count()).toBe(0);

    upstream.stop();
    await reader.sees('Blockchain connector', 'Unreachable');
    await reader.sees('Pools', /could not be read[^]*ids 100–199/);
    await upstream.start();
    await reader.sees('Blockchain connector', /Connected\s+evmconnect/);
    expect(reader.complaints).toEqual([]);
  });

  test('text from the chain stays text, and a flood leaves 100 rows', async () => {
    const { connector, upstream, activate, push } = await scripted();
    const transfer = await activate();
    const core = await connector.join('ns');
    const reader = await Reader.open(connector.root.url);
    await reader.watching();

    const markup = '<img src=x onerror=alert(1)><b>bold</b>';
    await push(transfer({}, withData(markup + 'x'.repeat(20_000))));
    const headers = { type: 'TransactionFailure', requestId: 'ns:<i>id</i>' };
    await upstream.reply({ headers, errorMessage: `reverted: ${markup}` });
    await reader.sees('Events and receipts', `${markup}xxx`);
    await reader.sees('Events and receipts', /failed\s+ns:<i>id<\/i>\s*reverted: <img/);
    for (const row of await reader.rows.all()) await row.click();
    await reader.sees('Events and receipts', `"data": "${markup}`);
    expect(await reader.page.locator('img, b, i').count()).toBe(0);
    expect((await reader.region('Events and receipts').innerText()).length).toBeLessThan(10_000);
    expect(await reader.fitsAPhone()).toBe(true);

    await reader.button('Pause').click();
    for (let batch = 0; batch < 3; batch++) {
      await push(
        ...Array.from({ length: 400 }, (_, n) => transfer({ value: `${batch * 400 + n + 1}` })),
      );
      await until('the ack', () => upstream.acks.length === batch + 2);
    }
    await reader.sees('Events and receipts', '1,202 items');
    expect(await reader.rows.count()).toBe(2);
    await reader.button('Resume').click();
    expect(await reader.rows.count()).toBe(100);
    expect(await reader.rows.first().innerText()).toContain('1200 from');
    expect(core.events).toHaveLength(1201);
    expect(reader.complaints).toEqual([]);
  });

  test('a page that stays hidden stops asking and watching, until it is shown', async () => {
    const { connector, activate } = await scripted();
    await activate();
    const reader = await Reader.open(connector.root.url);
    await reader.watching();

    await reader.setHidden(true);
    await reader.page.clock.runFor(2000);
    const asked = reader.requested.length;
    await reader.page.clock.runFor('05:00');
    await connector.logged('a client left');
    expect(reader.requested).toHaveLength(asked);
    await reader.sees('Events and receipts', 'Not watching');

    await reader.setHidden(false);
    await reader.watching();
  });
});

describe('the page shows pools and events', () => {
  async function seesThem(
    reader: Reader,
    { activate, push }: Awaited<ReturnType<typeof scripted>>,
  ) {
    const transfer = await activate();
    await reader.sees('Pools', COINS);
    await reader.watching();
    await push(transfer({ value: '42' }));
    await reader.sees('Events and receipts', /transfer\s+42 from/);
  }

  test.for(['/a/tokens', '/a/tokens/'])('at %s, behind a proxy and basic auth', async (path) => {
    const client = { headers: { authorization: `Basic ${btoa('ann:secret')}` } };
    const world = await scripted({ env: { API_USERNAME: 'ann', API_PASSWORD: 'secret' }, client });
    await world.connector.join('ns', {}, client);
    const root = await prefixProxy(world.connector.root.url, '/a/tokens');
    const reader = await Reader.open(new URL(path, root).href.replace('//', '//ann:secret@'));
    await seesThem(reader, world);
    const swagger = reader.page.getByRole('link', { name: 'Swagger UI' });
    expect(await swagger.getAttribute('href')).toBe(`${root}/api`);
  });

  test('over mutual TLS', async () => {
    const ours = await makeCertificates('ours');
    const client = { dispatcher: new Agent({ connect: ours }) };
    const world = await scripted({ env: tlsSettings(ours, scratchFolder()), client });
    await world.connector.join('ns', {}, ours);
    const origin = world.connector.root.url;
    const reader = await Reader.open(origin, {
      clientCertificates: [{ origin, cert: Buffer.from(ours.cert), key: Buffer.from(ours.key) }],
      // The browser does not know the test's own authority.
      ignoreHTTPSErrors: true,
    });
    await seesThem(reader, world);
  });
});
