import { request, type IncomingMessage } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream';
import { toBeHex } from 'ethers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { chainLedger } from '../support/chain-ledger.js';
import { ALICE, BOB, CAROL, fixture, OUTSIDER, wizardArtifact } from '../support/chain.js';
import { startCommand } from '../support/command.js';
import { listenOnLoopback, type Json } from '../support/http.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import type { Env } from '../support/program.js';
import { scratchFile, scratchFolder } from '../support/scratch.js';
import { fc } from '../support/seeded.js';
import { requireStack, Stack } from '../support/stack.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/wait.js';

requireStack();

type Row = [address: string, amount: number, tokenIndex?: number];

const stack = new Stack();
beforeAll(() => stack.start({ proxied: true, onPostgres: HAS_POSTGRES }));
afterAll(() => stack.stop());

const account = (at: number) => toBeHex(0x10000 + at, 20);
const rowsOf = (count: number) =>
  Array.from({ length: count }, (_, at): Row => [account(at), at + 1]);
/** Room for so many rows of coins on the sample. */
const batchesOf = (rows: number) => ['--block-gas', String(rows * 49_500)];

let pools = 0;
const newPool = (more: object = {}) =>
  stack.confirm('pools', { name: `pool${++pools}`, type: 'fungible', ...more });

/** Each run has a folder of its own and no settings, as on another machine. It is named after its pool. */
function airdrop(pool: Json, rows: Row[], flags: string[] = [], env: Env = {}) {
  const file = scratchFile('rows.csv', rows.map((row) => row.join()).join('\n'));
  const target = ['--core', new URL(stack.core.api.url).origin, '--pool', pool.name];
  const args = ['airdrop', file, ...target, '--name', pool.name, '--json', ...flags];
  const started = startCommand(args, env, dirname(file));
  onTestFinished(() => void started.child.kill('SIGKILL'));
  return started;
}

/** Each balance is the contract's own answer. */
async function expectPaid(pool: Json, rows: Row[]) {
  const { balances } = await chainLedger(stack.chain, pool.locator);
  const ofOthers = Object.entries(balances).filter(([holder]) => !holder.startsWith(ALICE));
  expect(Object.fromEntries(ofOthers)).toEqual(
    Object.fromEntries(rows.map(([to, amount, index = '']) => [`${to} ${index}`, String(amount)])),
  );
}

const operationsOf = async ({ id }: Json, filter = {}) =>
  (await stack.list('/operations', { type: 'token_transfer', ...filter })).filter(
    ({ input }) => input.pool === id,
  );

async function proxyOfCore() {
  const proxy = await TcpProxy.to(stack.core.api.url);
  onTestFinished(() => proxy.close());
  return proxy;
}

test.for([
  { means: 'mints', flags: batchesOf(3), count: 240 },
  { means: 'transfers', flags: ['--transfer'], count: 80 },
])(
  'killed at random moments while the file changes, it $means each row once',
  async ({ flags, count }) => {
    const pool = await newPool();
    await stack.confirm('mint', { pool: pool.name, amount: '1000000' });
    const proxy = await proxyOfCore();
    const all = rowsOf(count);
    // A moment is so many ms after a payment's request, or the reads that follow it, left for core.
    const moment = fc.record({
      payments: fc.nat(2),
      reads: fc.constantFrom(0, 0, 0, 1, 3),
      ms: fc.nat(30),
    });
    const seed = Number(process.env.CHAOS_SEED ?? 1155);
    const moments = fc.sample(fc.noBias(moment), { seed, numRuns: 30 });

    let kills = 0;
    for (const [round, { ms, ...left }] of moments.entries()) {
      const some = all.slice(0, Math.ceil((count * (round + 1)) / moments.length));
      const order = fc.shuffledSubarray(some, { minLength: some.length });
      const [rows = []] = fc.sample(order, { seed: seed + round, numRuns: 1 });
      const { child, outcome } = airdrop(pool, rows, [...flags, '--core', proxy.url]);
      proxy.onRequest = (text) => {
        if (/^POST \S+\/tokens\//.test(text)) left.payments--;
        if (left.payments < 0 && left.reads-- === 0) setTimeout(() => child.kill('SIGKILL'), ms);
      };
      const { code, stderr, stdout } = await outcome;
      expect([null, 0], stderr + stdout).toContain(code);
      if (code === null) kills++;
    }
    expect(kills).toBeGreaterThan(moments.length / 2);

    expect(await airdrop(pool, all, flags).outcome).toMatchObject({ code: 0 });
    await expectPaid(pool, all);
    expect(await stack.count('/tokens/transfers', { pool: pool.id })).toBe(count + 1);
  },
);

test('of several runs at once, with the rows in other orders, one at a time pays', async () => {
  const [pool, rows] = [await newPool(), rowsOf(40)];
  const runs = [rows, rows.toReversed(), rows, rows.toReversed()].map(
    (order) => airdrop(pool, order, batchesOf(3)).outcome,
  );
  const outcomes = await Promise.all(runs);
  const refused = outcomes.filter(({ code }) => code !== 0);
  expect(refused.length).toBeLessThan(runs.length);
  for (const { report } of refused) expect(report.errors[0]).toMatch(/is running elsewhere/);
  await expectPaid(pool, rows);
});

test('a run that waits for the chain keeps a second out, and says what is unconfirmed', async () => {
  const [pool, rows] = [await newPool(), rowsOf(3)];
  await stack.chain.inOneBlock(async () => {
    const first = airdrop(pool, rows);
    await until('it to send', async () => (await operationsOf(pool)).length > 0);
    expect((await airdrop(pool, rowsOf(4)).outcome).stderr).toContain('is running elsewhere');
    first.child.kill('SIGINT');
    expect(await first.outcome).toMatchObject({ code: 2, stderr: 'Interrupted.\n' });

    const reason = expect.stringMatching(/^core has not confirmed operation \S+ within 1 s$/);
    expect(await airdrop(pool, rows, ['--wait', '1']).outcome).toMatchObject({
      code: 2,
      report: { unpaid: [], unconfirmed: [1, 2, 3].map((line) => ({ line, reason })) },
    });
  });
  expect(await airdrop(pool, rows).outcome).toMatchObject({ code: 0 });
  await expectPaid(pool, rows);
});

test('it refuses once a row that was sent has changed, or the pool has', async () => {
  const [pool, other, rows] = [await newPool(), await newPool(), rowsOf(3)];
  await airdrop(pool, rows).outcome;
  const changed: Row[] = [[account(0), 9], [BOB, 2], ...rowsOf(4).slice(2)];
  expect((await airdrop(pool, changed).outcome).report.errors).toEqual([
    `line 1: ${account(0)} was sent 1, and the file now says 9`,
    `${account(1)} was sent 2, and is no longer in the file`,
    expect.stringContaining('under a new --name'),
  ]);
  expect(await airdrop(other, rows, ['--name', pool.name.toUpperCase()]).outcome).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has paid in another pool'),
  });
  await expectPaid(pool, rows);
  await expectPaid(other, []);
});

test('a recipient that takes no tokens holds up no other, and its row can be corrected', async () => {
  const [pool, rows] = [await newPool(), rowsOf(7)];
  expect(await airdrop(pool, rows.with(4, [stack.chain.sample, 5])).outcome).toMatchObject({
    code: 1,
    report: { paid: 6, unpaid: [{ line: 5, reason: expect.stringContaining('InvalidReceiver') }] },
  });
  expect((await airdrop(pool, rows).outcome).report).toMatchObject({ paidBefore: 6, paid: 1 });
  await expectPaid(pool, rows);
});

test('a signer that may not mint is not tried for every row', async () => {
  const [pool, rows] = [await newPool(), rowsOf(300)];
  const { code, report } = await airdrop(pool, rows, ['--key', BOB]).outcome;
  expect([code, report.unpaid.length]).toEqual([1, rows.length]);
  expect(report.unpaid[0].reason).toContain("only the pool's creator may mint");
  expect(report.unpaid.at(-1).reason).toBe('not sent, since 10 transactions failed in a row');
  expect((await operationsOf(pool)).length).toBeLessThan(40);

  expect(await airdrop(pool, rows).outcome).toMatchObject({ code: 0 });
  await expectPaid(pool, rows);
});

test("rows whose transaction reverts, or that core refuses, are unpaid; an operator's retry counts", async () => {
  const pool = await newPool();
  await stack.confirm('mint', { pool: pool.name, amount: '20' });
  await stack.confirm('approvals', { pool: pool.name, operator: OUTSIDER });
  const rows: Row[] = [
    [ALICE, 1],
    [BOB, 10],
    [CAROL, 4],
    [account(0), 6],
  ];
  const { outcome } = await stack.chain.inOneBlock(async () => {
    const started = airdrop(pool, rows, ['--transfer']);
    const isTaken = async () => (await operationsOf(pool, { status: 'Pending' })).length === 3;
    await until('all to be taken', isTaken);
    // It pays more for its gas, so it comes first.
    const first = { gasLimit: 200_000, gasPrice: 10n ** 12n };
    const sample = await stack.chain.contract(stack.chain.sample);
    await sample.burn(ALICE, pool.info.startId, 10, '0x', first);
    return started;
  });
  const failed = { reason: expect.stringMatching(/^operation \S+ failed: /) };
  expect(await outcome).toMatchObject({
    code: 1,
    report: {
      paid: 1,
      unpaid: [{ line: 1, reason: expect.stringContaining('FF10280') }, failed, failed],
    },
  });

  await stack.confirm('mint', { pool: pool.name, amount: '100' });
  const [{ id }] = await operationsOf(pool, { status: 'Failed' });
  await stack.core.api.ok('POST', `/operations/${id}/retry`, {});
  expect(await airdrop(pool, rows.slice(1), ['--transfer']).outcome).toMatchObject({ code: 0 });
  await expectPaid(pool, rows.slice(1));
});

test("it pays once when the connector's answers are lost, or the connector is down", async () => {
  const [pool, rows] = [await newPool(), rowsOf(12)];
  const toConnector = stack.proxies[1] as TcpProxy;
  let cuts = 0;
  toConnector.onRequest = (text, onAnswer) => {
    if (text.startsWith('POST /api/v1/mint') && cuts++ % 2 === 0) onAnswer(() => toConnector.cut());
  };
  expect(await airdrop(pool, rows.slice(0, 6), batchesOf(3)).outcome).toMatchObject({ code: 0 });
  toConnector.onRequest = undefined;
  expect(cuts).toBeGreaterThan(1);

  await stack.connector.stop();
  expect(await airdrop(pool, rows, batchesOf(3)).outcome).toMatchObject({
    code: 2,
    report: { unconfirmed: [7, 8, 9].map((line) => ({ line })), unpaid: { length: 3 } },
  });
  await stack.connector.start();
  expect(await airdrop(pool, rows.toReversed()).outcome).toMatchObject({ code: 0 });
  await expectPaid(pool, rows);
});

test('behind a proxy that wants credentials, it pays only if that passes its WebSocket', async () => {
  const [pool, rows, certificates] = [await newPool(), rowsOf(2), await makeCertificates('core')];
  const { origin, hostname, port } = new URL(stack.core.api.url);
  const isKnown = ({ headers }: IncomingMessage) =>
    headers.authorization === `Basic ${btoa('ann:secret')}`;
  const gate = createServer({ ...certificates, requestCert: true }, (incoming, response) => {
    if (!isKnown(incoming)) return void response.writeHead(401).end();
    const options = { method: incoming.method, headers: { 'content-type': 'application/json' } };
    incoming.pipe(
      request(origin + incoming.url, options, (answer) =>
        answer.pipe(response.writeHead(Number(answer.statusCode))),
      ),
    );
  });
  onTestFinished(() => void gate.close());
  const flags = ['--core', `https://127.0.0.1:${await listenOnLoopback(gate)}`];
  const files = Object.entries(tlsSettings(certificates, scratchFolder()));
  const tls = Object.fromEntries(files.map(([name, path]) => [`CORE_${name}`, path]));
  const env = { ...tls, CORE_USERNAME: 'ann', CORE_PASSWORD: 'secret' };

  expect(await airdrop(pool, rows, flags, env).outcome).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no WebSocket to core'),
  });
  expect(await operationsOf(pool)).toEqual([]);

  gate.on('upgrade', (incoming, near) => {
    if (!isKnown(incoming)) return void near.destroy();
    const headers = Object.entries(incoming.headers).map(([name, value]) => `${name}: ${value}`);
    const far = connect(Number(port), hostname);
    far.write([`GET ${incoming.url} HTTP/1.1`, ...headers, '\r\n'].join('\r\n'));
    pipeline(near, far, near, () => undefined);
  });
  expect(await airdrop(pool, rows, flags, env).outcome).toMatchObject({ code: 0 });
  await expectPaid(pool, rows);
});

test('on the sample it mints numbered tokens together, and transfers them by recipient', async () => {
  const pool = await newPool({ type: 'nonfungible' });
  expect((await airdrop(pool, [[BOB, 1, 7]]).outcome).report.errors).toEqual([
    expect.stringMatching(/^line 1: tokenIndex cannot be set: .* numbers its own tokens/),
  ]);
  const minted = await airdrop(pool, [
    [BOB, 2],
    [ALICE, 3],
  ]).outcome;
  expect(minted).toMatchObject({ code: 0, report: { transactions: 1 } });
  const rows: Row[] = [
    [CAROL, 1, 3],
    [account(0), 1, 4],
    [CAROL, 1, 5],
  ];
  const moved = await airdrop(pool, rows, ['--transfer', '--name', 'gifts']).outcome;
  expect(moved).toMatchObject({ code: 0, report: { transactions: 2 } });
  await expectPaid(pool, [[BOB, 1, 1], [BOB, 1, 2], ...rows]);
});

test.for([
  {
    contract: 'with multicall',
    deploy: () => stack.chain.deploy(fixture('Game')),
    transactions: 1,
  },
  {
    contract: 'without',
    deploy: () => stack.chain.deploy(wizardArtifact(), ALICE),
    transactions: 5,
  },
])(
  'on a contract $contract it takes the transactions that a dry run shows',
  async ({ deploy, transactions }) => {
    const pool = await newPool({ config: { address: await deploy(), startId: '1', endId: '1' } });
    const expected = { code: 0, report: { rows: 5, total: '15', transactions } };
    expect(await airdrop(pool, rowsOf(5), ['--dry-run']).outcome).toMatchObject(expected);
    expect(await operationsOf(pool)).toEqual([]);
    expect(await airdrop(pool, rowsOf(5)).outcome).toMatchObject(expected);
    await expectPaid(pool, rowsOf(5));
  },
);

test(
  "10,000 rows fill the node's blocks, and take under 250 MB",
  { timeout: 900_000 },
  async () => {
    const [pool, rows] = [await newPool(), rowsOf(10_000)];
    const reportPeak = 'process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';
    const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(reportPeak)}`;
    const env = { ...stack.connector.env, ...stack.settingsFor('node'), NODE_OPTIONS };
    const { code, report, stderr: peakKiB } = await airdrop(pool, rows, [], env).outcome;
    expect([code, report.paid, report.transactions]).toEqual([0, rows.length, 17]);
    expect(Number(peakKiB) * 1024).toBeLessThan(250e6);
    console.log(`peak memory: ${Math.round(Number(peakKiB) * 1024e-6)} MB`);
    await expectPaid(pool, rows);
  },
);
