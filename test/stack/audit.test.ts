import { request } from 'node:http';
import { createServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { auditOf } from '../support/audit.js';
import { makeCertificates, tlsSettings } from '../support/certificates.js';
import { CAROL, OUTSIDER } from '../support/chain.js';
import { shellCommand } from '../support/connector.js';
import { FussyNode } from '../support/fussy-node.js';
import { listenOnLoopback, type Json } from '../support/http.js';
import { Outsider } from '../support/outsider.js';
import { HAS_POSTGRES } from '../support/postgres.js';
import { IS_NODE_RUN } from '../support/reader.js';
import { scratchFolder } from '../support/scratch.js';
import { requireStack, Stack, type StackOptions } from '../support/stack.js';
import { until } from '../support/wait.js';

requireStack();

const { ETHCONNECT_BIN, OTHER_CONNECTOR_COMMAND } = process.env;
const LONG = { timeout: 600_000 };
/** For the tests that are not about how long the audit waits. */
const BRISK = { FEED_QUIET_SECONDS: '3' };

/** A stack with the pool `gold`, over id 1 of an outsider's contract. */
async function ledger(options: StackOptions) {
  const stack = new Stack();
  onTestFinished(() => stack.stop());
  await stack.start(options);
  const owner = await Outsider.deploy(stack.chain);
  const config = owner.config(1, { blockNumber: '0' });
  const pool = await stack.confirm('pools', { name: 'gold', type: 'fungible', config });
  await owner.mixed(10);
  await expectWhole(stack, pool);
  return { stack, owner, pool };
}

async function expectWhole(stack: Stack, pool: Json) {
  const { core, chain } = await stack.ledgers(pool, 90_000);
  expect(core).toEqual(chain);
}

async function streamsOfAudits({ upstream }: Stack) {
  const streams: Json[] = await upstream.api.ok('GET', '/eventstreams');
  return streams.filter(({ name }) => name.includes('|audit|'));
}

async function whileBusy<T>(stack: Stack, owner: Outsider, work: Promise<T>) {
  let isOver = false;
  void work.finally(() => (isOver = true));
  while (!isOver) {
    const mint = stack.core.api.ok('POST', '/tokens/mint', { pool: 'art', amount: '2' });
    // The pause keeps the chain from leaping: that takes over 50 blocks in one of evmconnect's polls.
    await Promise.all([mint, owner.mixed(2), sleep(200)]);
  }
  return work;
}

test.for([0, 2])(
  'a sound ledger passes under load, with %i confirmations',
  LONG,
  async (confirmations) => {
    const onPostgres = HAS_POSTGRES && confirmations > 0;
    const options = { evmconnect: { confirmations }, onPostgres };
    // As much state as geth keeps. At this pace, the usual 16 blocks pass in one poll of evmconnect's.
    const anvilArgs = ['--prune-history', '128'];
    const { stack, owner, pool } = await ledger({ ...options, anvilArgs });
    const art = await stack.confirm('pools', { name: 'art', type: 'nonfungible' });
    // More tokens of one holder than a page of core's has.
    await stack.confirm('mint', { pool: 'art', amount: '250' });

    const { code, report } = await whileBusy(stack, owner, auditOf(stack, ['--json']).outcome);
    expect(report.pools).toMatchObject([
      { name: 'art', verdict: 'agrees' },
      { name: 'gold', verdict: 'agrees' },
    ]);
    expect(report.pools[0].transfers).toBeGreaterThanOrEqual(250);
    expect(code).toBe(0);
    expect(await streamsOfAudits(stack)).toEqual([]);
    await until('the mints', async () => (await stack.unfinishedOperations()).length === 0);
    for (const one of [pool, art]) await expectWhole(stack, one);
  },
);

test.skipIf(!OTHER_CONNECTOR_COMMAND)(
  'a loss of firefly-tokens-erc1155 is found beside it, and repaired after the switch',
  LONG,
  async () => {
    const command = shellCommand(String(OTHER_CONNECTOR_COMMAND));
    const { stack, owner, pool } = await ledger({ command });
    await stack.core.stop();
    // The outage is the input: a batch of one kind waits while the others' checkpoints grow old.
    await owner.mint();
    await sleep(10_000);
    // Few enough for evmconnect's queue: a full one would keep the scan from passing them.
    await owner.mixed(30);
    await Promise.all([stack.chain.mine(100), sleep(60_000)]);
    await stack.core.start();
    // That connector does not say whether a batch waits, so only a later transfer shows a loss.
    await owner.mint(77);
    await until(
      'that mint',
      async () => (await stack.list('/tokens/transfers')).some(({ amount }) => amount === '77'),
      90_000,
    );

    const found = await auditOf(stack, ['--json', '--repair']).outcome;
    expect(found.report.pools[0].notes).toEqual([expect.stringContaining('switch to')]);
    expect(found.code).toBe(1);
    const { core, chain } = await stack.ledgers(pool, 0);
    const missing = found.report.pools[0].findings.filter(({ what }: Json) => what === 'transfer');
    expect(missing).toHaveLength(chain.transfers.length - core.transfers.length);

    await stack.restartOurs();
    await stack.coreConnected();
    const repaired = await auditOf(stack, ['--repair']).outcome;
    expect(repaired.stdout).toMatch(/^gold: agrees .* after \d+ differences were repaired/);
    expect(repaired.code).toBe(0);
    await expectWhole(stack, pool);
  },
);

test.skipIf(!HAS_POSTGRES)('what no event can mend is named, and said to be so', LONG, async () => {
  const { stack, pool } = await ledger({ env: BRISK, onPostgres: true });
  const [first] = await stack.list('/tokens/transfers', { pool: pool.id });
  const tamper = (statement: string) => stack.postgres?.execute('FIREFLY', statement);
  await tamper(`UPDATE tokentransfer SET amount = '63' WHERE local_id = '${first.localId}'`);
  await tamper(`UPDATE tokenapproval SET approved = NOT approved WHERE operator_key = '${CAROL}'`);

  const { code, report } = await auditOf(stack, ['--json', '--repair']).outcome;
  expect(report.pools[0]).toMatchObject({
    findings: [
      { what: 'transfer', problem: 'different', core: `99 minted to ${OUTSIDER}` },
      { what: 'approval', problem: 'different', subject: `${OUTSIDER}:${CAROL}` },
    ],
    notes: [
      expect.stringContaining('No event can take a transfer back'),
      expect.stringContaining('until its holder sets it again'),
    ],
  });
  expect(code).toBe(1);
});

test('it cannot tell while the connector is away, and Ctrl-C leaves no stream', LONG, async () => {
  const readerNode = new FussyNode();
  const { stack, owner } = await ledger({ env: BRISK, readerNodes: [readerNode] });
  await stack.connector.stop('SIGTERM');
  await owner.mixed(1200);
  expect(await auditOf(stack).outcome).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('may be waiting for the token connector'),
  });

  // The audit that reads from the node has no streams to show that it has begun. It is kept waiting.
  let isReading = false;
  readerNode.add((request, usual) => {
    if (request.method !== 'eth_getLogs') return usual();
    isReading = true;
    return new Promise(() => undefined);
  });
  for (const streams of IS_NODE_RUN ? [0] : [1, 3]) {
    const { child, outcome } = auditOf(stack);
    const hasBegun = async () =>
      IS_NODE_RUN ? isReading : (await streamsOfAudits(stack)).length >= streams;
    await until('it to read', hasBegun, 30_000, 2);
    if (IS_NODE_RUN) expect(await streamsOfAudits(stack)).toEqual([]);
    child.kill('SIGINT');
    expect(await outcome).toMatchObject({ code: 2, stderr: 'Interrupted.\n' });
    expect(await streamsOfAudits(stack)).toEqual([]);
  }
});

test('core may want basic auth and a client certificate', LONG, async () => {
  const { stack } = await ledger({ env: BRISK });
  const certificates = await makeCertificates('core');
  const gate = createServer({ ...certificates, requestCert: true }, (incoming, response) => {
    if (incoming.headers.authorization !== `Basic ${btoa('ann:secret')}`) {
      response.writeHead(401).end('who are you?');
      return;
    }
    request(new URL(String(incoming.url), stack.core.api.url), (answer) =>
      answer.pipe(response.writeHead(Number(answer.statusCode))),
    ).end();
  });
  onTestFinished(() => void gate.close());
  const flags = ['--core', `https://127.0.0.1:${await listenOnLoopback(gate)}/api/v1/`];
  const files = Object.entries(tlsSettings(certificates, scratchFolder()));
  const tls = Object.fromEntries(files.map(([name, path]) => [`CORE_${name}`, path]));

  expect(await auditOf(stack, flags, tls).outcome).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('answered 401: who are you?'),
  });
  const credentials = { ...tls, CORE_USERNAME: 'ann', CORE_PASSWORD: 'secret' };
  expect(await auditOf(stack, flags, credentials).outcome).toMatchObject({ code: 0 });
});

test.skipIf(!ETHCONNECT_BIN || IS_NODE_RUN)(
  'on ethconnect it compares balances only',
  LONG,
  async () => {
    const { stack, owner } = await ledger({ kind: 'ethconnect', env: BRISK });
    expect(await auditOf(stack, ['--json']).outcome).toMatchObject({
      code: 0,
      report: { balancesOnly: true },
    });

    await stack.core.stop();
    const thief = await stack.connector.join('default');
    await owner.mint(7);
    await thief.event('token-mint', ({ amount }) => amount === '7');
    await thief.roundTrip();
    await thief.close();
    await stack.core.start();
    const { code, report } = await auditOf(stack, ['--json', '--repair']).outcome;
    expect(report.pools[0]).toMatchObject({
      findings: [{ what: 'balance', subject: OUTSIDER }],
      notes: [expect.stringContaining('Nothing is repaired on ethconnect')],
    });
    expect(code).toBe(1);
    expect(await streamsOfAudits(stack)).toEqual([]);
  },
);
