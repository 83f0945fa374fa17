import { expect, test } from 'vitest';
import { ALICE, BOB } from '../../src/api/examples.js';
import { COINS, CONTRACT, gate, scripted } from '../e2e/scripted.js';
import type { Json } from '../support/http.js';
import { Reader } from './reader.js';

const BOX = 'Where is my transfer?';
const HASH = `0x${'12'.repeat(32)}`;
const TRANSFER = {
  eventId: '000000000012/000000/000001',
  contract: CONTRACT,
  from: ALICE,
  to: BOB,
};

const MINED = {
  id: HASH,
  state: 'mined',
  summary: 'It was mined in block 12.',
  operation: 'ns:op-1',
  transactionHash: HASH,
  block: 12,
  transfers: [
    {
      ...TRANSFER,
      tokenId: '1',
      amount: '25',
      pools: [
        {
          namespace: 'ns',
          poolLocator: COINS,
          poolData: 'ns|coins',
          state: 'passed',
          summary: 'It has been passed to core.',
        },
        {
          namespace: 'ns',
          poolLocator: COINS,
          poolData: 'ns|late',
          state: 'before-start',
          summary: 'It lies before the start.',
          next: 'Replay the pool.',
        },
      ],
    },
    {
      ...TRANSFER,
      from: undefined,
      tokenId: String(2n ** 200n),
      amount: '1',
      pools: [],
      summary: 'It is in no pool.',
      next: 'Create one.',
    },
  ],
  moreTransfers: 3,
};

/** The page, with `answer` in place of the trace's route. */
async function open(answer: (id: string) => Json) {
  const { connector, activate } = await scripted();
  await activate();
  const reader = await Reader.open(connector.root.url);
  await reader.page.route('**/api/v1/trace/*', async (route) => {
    const id = new URL(route.request().url()).pathname.split('/').at(-1) ?? '';
    await route.fulfill(await answer(decodeURIComponent(id)));
  });
  await reader.sees('Pools', COINS);
  const trace = async (id: string) => {
    const input = reader.page.getByRole('textbox', { name: 'Transaction hash or operation id' });
    await input.fill(id);
    await input.press('Enter');
  };
  return { reader, trace, url: connector.api.url };
}

test('the box says of each transfer what each of its pools has made of it', async () => {
  const { reader, trace, url } = await open(() => ({ json: MINED }));
  await trace(` ${HASH} `);
  await reader.sees(BOX, 'mined It was mined in block 12.');
  expect(reader.requested).toContain(`${url}/trace/${HASH}?namespace=ns`);

  const rows = await reader.region(BOX).getByRole('listitem').allInnerTexts();
  expect(rows.map((row) => row.split(/\n+/))).toEqual([
    ['mined It was mined in block 12.', `operation ns:op-1 · transaction ${HASH} · block 12`],
    [
      '25 of id 1 from 0xf39f…2266 to 0x7099…79c8',
      `on 0xabab…abab · event ${TRANSFER.eventId}`,
      'id 1 on 0xabab…abab in the namespace ns (ns|coins): It has been passed to core.',
      'id 1 on 0xabab…abab in the namespace ns (ns|late): It lies before the start.',
      'Next: Replay the pool.',
    ],
    [
      '1 of id 160693…1376 to 0x7099…79c8',
      `on 0xabab…abab · event ${TRANSFER.eventId}`,
      'It is in no pool.',
      'Next: Create one.',
    ],
    ['And 3 more transfers.'],
  ]);
  expect(await reader.fitsAPhone()).toBe(true);
  expect(reader.complaints).toEqual([]);
});

test('the box shows a failure as text, a refusal, and only the newest answer', async () => {
  const slow = gate();
  const { reader, trace } = await open(async (id) => {
    if (id === 'down') return { status: 502, json: { message: 'evmconnect gave an error' } };
    if (id === 'slow') await slow.opened;
    return {
      json: {
        id,
        state: 'failed',
        summary: `${id} reverted.`,
        next: 'Send it again.',
        transfers: [],
      },
    };
  });
  await trace('ns:<b>a/b?c#d</b>');
  await reader.sees(BOX, /failed ns:<b>a\/b\?c#d<\/b> reverted\.\s+Next: Send it again\./);

  await trace('slow');
  await reader.sees(BOX, 'Asking…');
  await trace('down');
  await reader.sees(BOX, 'It could not be traced: evmconnect gave an error');
  const answered = reader.page.waitForEvent('requestfinished', (one) =>
    one.url().includes('/slow'),
  );
  slow.open();
  await answered;
  await reader.page.waitForResponse(/status\.json/);
  expect(await reader.region(BOX).innerText()).toContain('evmconnect gave an error');
});
