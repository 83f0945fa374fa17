// The page in front of a connector on a real chain, with nothing made up but the faults.
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { BOB } from '../../src/api/examples.js';
import { behindNodes, hostOf } from '../e2e/on-nodes.js';
import { COINS, scripted } from '../e2e/scripted.js';
import { away } from '../support/node-faults.js';
import { NEVER_ANSWER } from '../support/scripted-upstream.js';
import { Reader } from './reader.js';

const BOX = 'Where is my transfer?';
const ARRIVED = /mined It is in block \d+\.[^]* in the namespace own \(.*\): Core has it\.$/;

async function open() {
  const made = await behindNodes();
  const { world, connector } = made;
  const ns = await world.namespace(connector, 'own');
  const poolLocator = await ns.createPool('fungible');
  await world.historiesEnded(ns);
  const reader = await Reader.open(`${connector.root.url}/#namespace=own`);
  await reader.sees('Pools', 'Up to date');
  const input = reader.page.getByRole('textbox', { name: 'Transaction hash or operation id' });
  async function trace(id: string, answer: string | RegExp) {
    for (const text of ['', id]) {
      await input.fill(text);
      await input.press('Enter');
    }
    await reader.sees(BOX, answer);
    return reader.region(BOX).getByRole('list').innerText();
  }
  async function mint() {
    const [operation, tx] = [randomUUID(), randomUUID()];
    const data = JSON.stringify({ tx, txtype: 'token_transfer' });
    const event = await ns.transact('/mint', {
      poolLocator,
      to: BOB,
      amount: '5',
      data,
      requestId: `own:${operation}`,
    });
    return {
      operation,
      tx,
      protocolId: event.id as string,
      hash: event.blockchain.info.transactionHash as string,
    };
  }
  const show = (name: string) => reader.page.getByRole('link', { name, exact: true }).click();
  return { ...made, other: made.ns, ns, reader, trace, mint, show };
}

test('each id of a transfer gives one answer however it is pasted, and asks for nothing when all is well', async () => {
  const { other, reader, trace, mint, show } = await open();
  const { operation, tx, protocolId, hash } = await mint();
  const clean = await trace(hash, ARRIVED);
  expect(clean).not.toContain('Next:');
  const hashes = [
    hash.slice(2),
    `"${hash}"`,
    `“${hash.toUpperCase()}”`,
    `https://explorer.example/tx/${hash}?tab=logs#top`,
  ];
  for (const id of [
    ...hashes,
    operation,
    operation.toUpperCase(),
    `own:${operation.toUpperCase()}`,
    protocolId,
    tx,
  ])
    expect(await trace(id, ARRIVED), id).toBe(clean);

  await show(other.name);
  await reader.sees('Pools', 'No pool is active.');
  for (const id of [hash, operation]) expect(await trace(id, ARRIVED), id).toBe(clean);

  expect(await trace(hash.slice(0, -1), 'That hash is too short: it has 63 digits')).not.toMatch(
    /retry/,
  );
  await trace(BOB, 'That is an address');
  const localId = randomUUID();
  await trace(localId, `For a transfer's localId, GET /tokens/transfers/${localId}`);
  expect(reader.complaints).toEqual([]);
});

test('the answer follows the transfer, and is asked for anew in another namespace', async () => {
  const { connector, other, ns, reader, trace, mint, show } = await open();
  ns.core.holding = true;
  const { hash } = await mint();
  await trace(hash, "for core's ack");
  ns.core.ack(ns.core.batches.at(-1));
  await reader.sees(BOX, ARRIVED);

  await show(other.name);
  await expect
    .poll(() => reader.requested, { timeout: 30_000 })
    .toContain(`${connector.api.url}/trace/${hash}?namespace=${other.name}`);
});

test('with the node down, the top of the page says so, and the trace says what is known', async () => {
  const { world, node, reader, trace, mint } = await open();
  const { hash, operation } = await mint();
  const [tile, dot] = [
    `Node ${hostOf(node)}`,
    reader.page.getByRole('link', { name: 'own', exact: true }),
  ];
  await reader.sees(tile, /Well\s+At block \d+/);
  expect(await dot.getAttribute('title')).toBe('Events flow');

  const mend = node.add(away);
  world.cutFromChain();
  await reader.sees(tile, /Failing\s+At block \d+ · the node did not answer/);
  await expect
    .poll(() => reader.page.getByRole('alert').allInnerTexts(), { timeout: 30_000 })
    .toEqual([
      expect.stringMatching(/^Events stand still: 127.0.0.1:\d+: the node did not answer/),
    ]);
  expect(await dot.getAttribute('title')).toBe('Events do not flow through this replica');
  expect(await reader.region('Blockchain connector').innerText()).not.toContain('sends events');
  for (const id of [hash, operation])
    await trace(
      id,
      /mined It has been mined, and core has acked 1 of its events\.\s+The blockchain connector's node could not be asked/,
    );
  expect(await reader.fitsAPhone()).toBe(true);

  mend();
  await reader.sees(tile, 'Well');
  await expect.poll(() => dot.getAttribute('title'), { timeout: 30_000 }).toBe('Events flow');
});

test.for(['is down', 'hangs'])(
  'when evmconnect %s, the trace says so without a retry',
  async (fault) => {
    const { upstream, connector, activate } = await scripted();
    await activate();
    const reader = await Reader.open(connector.root.url);
    await reader.sees('Pools', COINS);
    if (fault === 'hangs') upstream.always(() => true, NEVER_ANSWER);
    else upstream.stop();
    const input = reader.page.getByRole('textbox', { name: 'Transaction hash or operation id' });
    await input.fill(randomUUID());
    await input.press('Enter');
    await reader.sees(BOX, 'It could not be traced: no answer from the blockchain connector');
    expect(
      await connector.metric('ff_blockchain_call_retries_total{operation="status"}'),
    ).toBeUndefined();
    expect(
      await connector.metric('ff_blockchain_call_retries_total{operation="listStreams"}'),
    ).toBeUndefined();
  },
);
