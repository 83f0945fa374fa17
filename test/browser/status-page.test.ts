import { Agent } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ALICE, BOB, POOL, POOL_LOCATOR } from '../../src/api/examples.js';
import { World } from '../e2e/on-chain.js';
import { ART, COINS, CONTRACT, scripted, withData } from '../e2e/scripted.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { OUR_COMMAND } from '../support/connector.js';
import type { Json } from '../support/http.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { prefixProxy } from './prefix-proxy.js';
import { Reader } from './reader.js';
import { startSandbox } from './sandbox.js';

const MINT = { namespace: 'default', poolLocator: POOL_LOCATOR, signer: ALICE, to: BOB };

describe('in the sandbox', () => {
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
    await reader.sees('Pools', /N1 on 0x5fbd…0aa3/);
    await reader.pools.filter({ hasText: 'N1 on' }).getByRole('button').click();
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
    await reader.page.getByRole('textbox', { name: 'Transaction hash' }).fill('first-nft');
    await reader.button('Trace').click();
    await reader.sees('Where is my transfer?', /N1 on .*: Core has it/);
    expect(await reader.fitsAPhone()).toBe(true);
    await reader.button('Stop playing core').click();
    await reader.sees('FireFly core', 'Not connected');
    expect(reader.complaints).toEqual([]);
    expect(reader.requested.filter((url) => !url.startsWith(connector.root.url))).toEqual([]);
  });

  test('without core it cannot tell what waits, and what comes again shows once', async () => {
    const connector = await startSandbox();
    const reader = await Reader.open(connector.root.url);
    const mint = async (amount: string) => {
      const { id } = await connector.api.ok('POST', '/mint', {
        ...MINT,
        amount,
        requestId: `default:${amount}`,
      });
      await until(
        'the mint',
        async () => (await connector.api.ok('GET', `/receipt/${id}`)).transactionHash,
      );
    };
    await reader.watching();
    await reader.button('Play core').click();
    await reader.sees('Events and receipts', /mint\s+100 to/);
    await mint('11');
    await reader.sees('Events and receipts', /mint\s+11 to/);
    await reader.sees('Waiting batch', 'Nothing is waiting');

    await reader.button('Stop playing core').click();
    await reader.sees('FireFly core', 'Not connected');
    await mint('12');
    await mint('13');
    await reader.sees('Waiting batch', /Unknown\s+Events may be waiting/);

    await reader.button('Play core').click();
    await reader.sees('Events and receipts', /mint\s+13 to/);
    await reader.sees('Events and receipts', /receipt\s+default:13/);
    await connector.api.ok('POST', '/createpool', {
      namespace: 'default',
      signer: ALICE,
      type: 'nonfungible',
      requestId: 'default:art',
    });
    await reader.sees('Events and receipts', /receipt\s+default:art/);
    await reader.sees('Pools', /N1 on \S+\s+Up to date/);
    await connector.api.ok('POST', '/replaypool', { ...POOL, fromBlock: '0' });
    await until('the replay', async () => {
      const pools: Json[] = await connector.api.ok('GET', '/pools?namespace=default');
      return pools.every(({ histories }) => histories.length === 0);
    });
    await mint('14');
    await reader.sees('Events and receipts', /mint\s+14 to/);
    await reader.sees('Events and receipts', /receipt\s+default:14/);
    await reader.sees('Events and receipts', /13 items · \d+ repeats left out/);

    const rows = await reader.rows.allInnerTexts();
    const once = [
      ...[100, 11, 12, 13, 14].map((amount) => `mint\\s+${amount} to`),
      ...[11, 12, 13, 14, 'art'].map((id) => `receipt\\s+default:${id}`),
      ...['F1', 'F2', 'N1'].map((name) => `pool, created by[^]*${name} on`),
    ];
    for (const pattern of once)
      expect(
        rows.filter((row) => row.match(pattern)),
        pattern,
      ).toHaveLength(1);
  });

  test('when the service stops, the banner stops saying that the page plays core', async () => {
    const connector = await startSandbox();
    const reader = await Reader.open(connector.root.url);
    await reader.watching();
    await reader.button('Play core').click();
    await reader.sees('Events and receipts', /mint\s+100 to/);

    await connector.stop();
    await reader.page.getByText('The connector does not answer').waitFor();
    expect(await reader.page.locator('body').innerText()).not.toMatch(/play(ing)? core/i);

    await connector.start();
    await reader.sees('Sandbox', /has stopped playing core\.\s+Play core$/);
    expect(await reader.region('Sandbox').innerText()).not.toContain('is playing');
    // The new chain's mint has the old one's id.
    await reader.watching();
    await reader.button('Play core').click();
    await reader.sees('Events and receipts', /mint\s+100 to[^]*stopped watching[^]*mint\s+100 to/);
  });

  test('the page leaves batches to a real core, and to a real connector', async () => {
    const connector = await startSandbox();
    const core = await connector.join('default');
    const reader = await Reader.open(connector.root.url);
    await reader.sees('FireFly core', 'Connected');
    expect(await reader.button('Play core').count()).toBe(0);

    await core.close();
    await reader.button('Play core').click();
    await reader.sees('FireFly core', 'Connected');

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
    await reader.sees('Pools', /id 1 on 0xabab…abab/);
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

  test('a new namespace does not take the page, and each keeps its rows', async () => {
    const { connector, activate, feed, push } = await scripted();
    const transfer = await activate();
    await connector.join('ns');
    const reader = await Reader.open(connector.root.url);
    const tab = (name: string) => reader.page.getByRole('link', { name, exact: true });
    await reader.watching();
    await push(transfer({ value: '41' }));
    await reader.sees('Events and receipts', '41 from');

    const inAlpha = await activate(ART, 'alpha');
    await connector.join('alpha');
    await tab('alpha').waitFor();
    expect(await tab('ns').getAttribute('aria-current')).toBe('page');
    expect(await reader.rows.count()).toBe(1);

    await tab('alpha').press('Enter');
    await reader.sees('Pools', ART);
    expect(await tab('alpha').and(reader.page.locator(':focus')).count()).toBe(1);
    await reader.watching();
    await push(transfer({ value: '42' }));
    const { batchOf, send } = await feed('alpha');
    await send(batchOf(inAlpha({ value: '7' })));
    await reader.sees('Events and receipts', '7 × #');
    expect(await reader.rows.count()).toBe(1);

    await tab('ns').click();
    await reader.sees('Events and receipts', /42 from[^]*41 from/);
    expect(await reader.rows.count()).toBe(2);
  });

  test('any of 200 pools can be found', async () => {
    const { connector, activate } = await scripted();
    const locator = (id: number) => `address=${CONTRACT}&type=fungible&startId=${id}&endId=${id}`;
    for (let id = 1; id <= 200; id++) await activate(locator(id));
    const reader = await Reader.open(connector.root.url);
    await reader.sees('Pools', '200 active · 50 listed');

    const search = reader.page.getByRole('searchbox', { name: 'Find a pool' });
    for (const [words, id] of [
      ['ID 1', 1],
      [locator(12), 12],
    ] as const) {
      await search.fill(words);
      await reader.sees('Pools', new RegExp(`200 active · 1 found[^]*id ${id} on`));
      expect(await reader.pools.count()).toBe(1);
    }
    await search.fill('no such pool');
    await reader.sees('Pools', 'No pool matches');

    await search.clear();
    for (const listed of [50, 100, 150]) {
      await reader.sees('Pools', `${listed} listed`);
      await reader.button('List more').click();
    }
    await reader.sees('Pools', locator(1));
    expect([await reader.pools.count(), await reader.button('List more').count()]).toEqual([
      200, 0,
    ]);
    expect(await reader.fitsAPhone()).toBe(true);
    expect(reader.complaints).toEqual([]);
  });

  test('a locator is copied by keyboard, and the focus stays as its row changes and moves', async () => {
    const { connector, records, activate } = await scripted({ upstream: { kind: 'ethconnect' } });
    await activate();
    const reader = await Reader.open(connector.root.url, {
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await reader.sees('Pools', COINS);
    await reader.page.getByRole('searchbox').press('Tab');
    await reader.page.keyboard.press('Enter');
    const focused = reader.pools.filter({ hasText: COINS }).locator('button:focus');
    await reader.sees('Pools', 'Copied');

    await activate(ART);
    await reader.sees('Pools', /ids 100–199[^]*id 1 on/);
    expect(await focused.allInnerTexts()).toEqual(['Copied']);
    records.listeners.delete(records.listenersNamed(`${COINS}:TransferBatch:ns`)[0].id);
    const changed = await until('the row to move up', async () => {
      const text = await reader.pools.first().innerText();
      return text.includes('Lacks') && text;
    });
    expect(changed).toMatch(/^id 1 on \S+\s+Lacks TransferBatch\nns/);
    expect(await focused.allInnerTexts()).toEqual(['Copied']);
    expect(await reader.page.evaluate('navigator.clipboard.readText()')).toBe(COINS);
  });

  test('a healthy pool on a short chain is up to date, while its histories still finish', async () => {
    const world = new World();
    onTestFinished(() => world.stop());
    // For so long, a stream that has reached the head cannot vouch for what it has scanned.
    await world.start({ FEED_QUIET_SECONDS: '600' });
    const space = await world.namespace();
    await space.createPool('fungible');
    const reader = await Reader.open(world.connector.root.url);
    await reader.sees('Pools', 'Up to date');
    expect(await reader.pools.innerText()).not.toMatch(/scanned to|finishing|behind/);
    expect(await space.pools()).toMatchObject([
      { reader: 'streams', histories: [{ state: 'finishing' }, {}] },
    ]);

    await space.core.close();
    await reader.sees('FireFly core', 'Not connected');
    await expect
      .poll(() => reader.pools.innerText(), { timeout: 60_000 })
      .not.toContain('Up to date');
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
