import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { BOB } from '../support/chain.js';
import type { Connector } from '../support/connector.js';
import type { CoreClient } from '../support/core-client.js';
import type { Json } from '../support/http.js';
import { isSend } from '../support/scripted-upstream.js';
import { fc } from '../support/seeded.js';
import { until } from '../support/wait.js';
import { ART, COINS, gate, MINT, scripted } from './scripted.js';

const MIB = 1024 * 1024;
const FULL = 16 * MIB - 1000;
const TOO_DEEP = 'the body must nest at most 100 levels';
const TOO_MANY = 'the body must have at most 500000 values';
const BURN_INPUTS = ['address', 'uint256', 'uint256'].map((type) => ({ type }));
const ACCEPTED = { status: 202, body: { id: 'id' } };

const smallHeap = () =>
  scripted({
    env: {
      NODE_OPTIONS: '--max-old-space-size=256',
      ETHCONNECT_TIMEOUT_MS: '120000',
      MAX_TRANSACTION_KIB: '20000',
    },
    upstream: { record: false },
  });

const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const listOf = (count: number, item = '{}') => `[${`${item},`.repeat(count - 1)}${item}]`;
/** With `text` in place of each "@". */
const fill = (body: object, text: string) => JSON.stringify(body).replaceAll('"@"', () => text);
const ignoring = (text: string) => fill({ ...MINT, ignored: '@' }, text);
const withData = (bytes: number) => JSON.stringify({ ...MINT, data: 'x'.repeat(bytes) });

/** A mint whose body the test writes. Without a length, it is chunked. */
function upload({ api }: Connector, length?: number) {
  const headers = {
    'content-type': 'application/json',
    ...(length && { 'content-length': length }),
  };
  const body = request(`${api.url}/mint`, { method: 'POST', headers, agent: false });
  body.on('error', () => undefined);
  async function answer() {
    const [response] = (await once(body, 'response')) as [IncomingMessage];
    return { ...((await json(response)) as Json), retryAfter: response.headers['retry-after'] };
  }
  return { body, answer: answer().catch(() => 'cut off') };
}

describe('with a heap of 256 MB', () => {
  test('a body is refused just past the limits on nesting and values', async () => {
    const { api } = await smallHeap();
    const padding = ' '.repeat(4096);
    const own = Object.keys(MINT).length + 2;
    for (const [body, message] of [
      [ignoring(listOf(5_500_000)), TOO_MANY],
      [ignoring(nested(FULL / 2)), TOO_DEEP],
      [ignoring(listOf(500_001 - own, '{ }')), TOO_MANY],
      [ignoring(listOf(500_000 - own, '{ }')), undefined],
      [ignoring(nested(100)) + padding, TOO_DEEP],
      [ignoring(nested(99)) + padding, undefined],
      [ignoring(JSON.stringify(`\\"${'[{,'.repeat(600_000)}\\`)), undefined],
    ] as const) {
      const reply = await api.post('/mint', body);
      expect([reply.status, reply.body.message]).toEqual([message ? 400 : 202, message]);
    }
    const burn = { name: 'burn', inputs: BURN_INPUTS, extra: '@' };
    const echoed = { poolLocator: COINS, format: 'abi', methods: [burn] };
    expect((await api.post('/checkinterface', fill(echoed, nested(1900)))).status).toBe(200);
    expect((await api.post('/checkinterface', fill(echoed, nested(9000)))).status).toBe(400);
    const batch = new Array(1000).fill({ poolLocator: ART, tokenIndex: '1', amount: '1' });
    const transfer = { ...MINT, from: BOB, config: { batch } };
    expect((await api.post('/transfer', transfer)).status).toBe(202);
  });

  test('the largest mints take turns, declared or chunked', async () => {
    const { connector, api } = await smallHeap();
    // One character outside Latin-1 doubles what V8 needs for the text.
    const wide = JSON.stringify({ ...MINT, data: `€${'x'.repeat(FULL)}` });
    const chunked = upload(connector);
    chunked.body.write(wide);
    chunked.body.end();
    const mints = [wide, withData(FULL), withData(FULL)].map((body) => api.post('/mint', body));
    const statuses = (await Promise.all(mints)).map(({ status }) => status);
    statuses.push((await chunked.answer).statusCode ?? 202);
    // On a busy machine, the last may have waited too long.
    expect(statuses.filter((status) => status !== 503).join()).toMatch(/^202(,202)+$/);
  });

  test('small bodies that are costly to parse take turns too', async () => {
    const { upstream, api } = await smallHeap();
    const held = gate();
    let sends = 0;
    upstream.always(isSend, () => (sends++, held.opened.then(() => ACCEPTED)));
    const body = ignoring(listOf(21_000));
    const mints = Array.from({ length: 250 }, () => api.post('/mint', body));
    const room = Math.floor((2 * MIB) / body.length);
    await until('the first sends', () => sends >= room);
    await api.ok('GET', '/health/readiness');
    expect(sends).toBe(room);
    held.open();
    for (const { status } of await Promise.all(mints)) expect(status).toBe(202);
  });

  // In one test, since both limits take their time.
  test('a body that stops gets a 408, one with no room a 503, and small ones go on', async () => {
    const { upstream, connector, api } = await smallHeap();
    const stopped = [upload(connector, 1000), upload(connector, MIB)];
    stopped[0]?.body.write('{"a":');
    stopped[1]?.body.write(' '.repeat(MIB / 2));

    const [reached, held] = [gate(), gate()];
    upstream.next(isSend, () => (reached.open(), held.opened.then(() => ACCEPTED)));
    const first = upload(connector, withData(2 * MIB).length);
    first.body.end(withData(2 * MIB));
    await reached.opened;
    // Its bytes count for as long as they are held, with or without a caller.
    first.body.destroy();
    const large = withData(5 * MIB);
    const second = upload(connector, large.length);
    second.body.end(large);
    expect((await api.post('/mint', MINT)).status).toBe(202);

    for (const { answer } of stopped) {
      expect(await answer).toMatchObject({ statusCode: 408, message: 'the body stopped for 10 s' });
    }
    expect(await second.answer).toEqual({
      statusCode: 503,
      error: 'Service Unavailable',
      message: 'too many bytes of other requests are in flight; nothing was sent, so try again',
      retryAfter: '5',
    });

    // It needs the whole budget, so all of those have given their share back.
    held.open();
    const broken = upload(connector, large.length);
    broken.body.write(large.slice(0, MIB), () => broken.body.destroy());
    await connector.logged('request refused', ({ reason }) => /hung up/.test(reason));
    expect((await api.post('/mint', large)).status).toBe(202);
  });

  test('a socket that goes over a limit is closed, and core is not', async () => {
    const { connector, activate, push, upstream } = await smallHeap();
    const transfer = await activate();
    const core = await connector.join('ns');
    const tap = (count: number, events: string) => ({
      type: 'start',
      namespace: `ns${count % 900}`,
      ephemeral: true,
      filter: { events },
    });
    const floods: [string, number, (client: CoreClient, count: number) => void][] = [
      ['2000 ms of compiling filters', 400, (one, n) => one.send(tap(n, '.{1000}'.repeat(36)))],
      ['100 bad frames', 300_000, (one) => one.send('?')],
      ['5000 starts', 5001, (one, n) => one.send(tap(n, ''))],
      ['1000 pings', 1001, (one) => one.socket.ping()],
    ];
    for (const [limit, times, send] of floods) {
      const client = await connector.connect();
      const closed = once(client.socket, 'close');
      for (let count = 0; count < times; count++) send(client, count);
      await connector.api.ok('GET', '/health/liveness');
      expect((await closed).map(String)).toEqual([
        '1008',
        `a socket is limited to ${limit} a minute`,
      ]);
    }
    expect(connector.logs().filter(({ msg }) => msg === 'frame refused')).toHaveLength(100);

    const watcher = await connector.connect();
    for (let count = 0; count < 900; count++) watcher.send(tap(count, '^token-(mint|burn)$'));
    await watcher.frame('started', 899);
    for (let count = 0; count < 10_000; count++) core.ack({ id: 'late' });
    const acked = once(upstream, 'ack');
    await push(transfer());
    await acked;
    expect([core.closeCode, watcher.closeCode]).toEqual([undefined, undefined]);
  });

  test('no nested or oversized body or frame ends the process, or gets a 500', async () => {
    const { connector, api } = await smallHeap();
    const keys = (count: number) =>
      `{${Array.from({ length: count }, (_, at) => `"k${at}":0`).join()}}`;
    /** Each makes JSON, or nearly that, of about so many bytes. */
    const shapes = {
      lists: (bytes: number) => nested(bytes >> 1),
      objects: (bytes: number) => `${'{"a":'.repeat(bytes / 6)}0${'}'.repeat(bytes / 6)}`,
      unclosed: (bytes: number) => '['.repeat(bytes),
      empties: (bytes: number) => listOf(Math.ceil(bytes / 3)),
      towers: (bytes: number) => listOf(Math.ceil(bytes / 181), nested(90)),
      keys: (bytes: number) => keys(Math.min(bytes / 12, 490_000)),
      digits: (bytes: number) => `"${'9'.repeat(bytes)}"`,
      escapes: (bytes: number) => `"${'\\"'.repeat(bytes / 2)}"`,
    };
    const shape = fc.constantFrom(...(Object.keys(shapes) as (keyof typeof shapes)[]));
    const burn = { name: 'burn', inputs: BURN_INPUTS };
    const abi = { poolLocator: COINS, format: 'abi' };
    const place = fc.constantFrom<[string, object]>(
      ['/mint', { ...MINT, ignored: '@' }],
      ['/mint', { ...MINT, data: '@' }],
      ['/mint', { ...MINT, amount: '@' }],
      ['/mint', { ...MINT, config: '@' }],
      ['/mint', { ...MINT, config: { batch: ['@'] } }],
      ['/mint', { ...MINT, interface: { methods: '@' } }],
      ['/approval', { ...MINT, operator: BOB, config: { allowance: '@' } }],
      ['/balances', { poolLocator: COINS, items: '@' }],
      ['/checkinterface', { ...abi, methods: [{ ...burn, extra: '@' }] }],
      ['/checkinterface', { ...abi, methods: [{ ...burn, inputs: '@' }] }],
    );
    const size = fc.constantFrom(3700, 60_000, 70_000, 900_000, 6 * MIB, FULL, 17 * MIB);
    const start = { type: 'start', namespace: 'ns', ephemeral: true };
    const frame = fc.constantFrom<object>(
      { ...start, filter: '@' },
      { ...start, filter: { events: '@' } },
      { ...start, options: '@' },
      { type: 'ack', id: '@' },
      { type: '@' },
    );

    async function post([[route, body], kind, bytes]: [
      [string, object],
      keyof typeof shapes,
      number,
    ]) {
      const posted = api.post(route, fill(body, shapes[kind](bytes)));
      // An oversized body is cut off, maybe before its sender has read the 413.
      const { status } = await (bytes > FULL ? posted.catch(() => ({ status: 413 })) : posted);
      expect([200, 202, 400, 413, 503]).toContain(status);
    }

    async function send([fields, kind, bytes]: [object, keyof typeof shapes, number]) {
      const client = await connector.connect();
      const text = fill(fields, shapes[kind](bytes));
      client.send(text);
      if (text.length > 64 * 1024) {
        expect(await until('the close', () => client.closeCode)).toBe(1009);
        return;
      }
      await client.roundTrip();
      expect(JSON.stringify(client.frames)).not.toContain('call stack');
      await client.close();
    }

    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(place, shape, size), { minLength: 2, maxLength: 4 }),
        fc.array(fc.tuple(frame, shape, fc.constantFrom(500, 60_000, 70_000)), { maxLength: 4 }),
        async (bodies, frames) => {
          await Promise.all([...bodies.map(post), ...frames.map(send)]);
          await api.ok('POST', '/mint', MINT);
        },
      ),
      { numRuns: 20, endOnFailure: true },
    );
    expect(connector.isRunning).toBe(true);
  });
});
