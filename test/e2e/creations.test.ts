// Core defines a pool on any creation with the `tx` of one of its requests, and is blocked by a second.
import { randomUUID } from 'node:crypto';
import { toBeHex } from 'ethers';
import { describe, expect, test } from 'vitest';
import { CREATION_LABELS, EVENTS } from '../../src/erc1155/contract-abi.js';
import { ALICE, BOB, CAROL } from '../support/chain.js';
import type { CoreClient } from '../support/core-client.js';
import type { Json } from '../support/http.js';
import { until } from '../support/wait.js';
import { CONTRACT, scripted, TOPIC, withData } from './scripted.js';

/** Without a pool's own creation event, which has no `data` by which core could define a pool. */
async function announcedTo(core: CoreClient) {
  const events: Json[] = (await core.batch()).data.events;
  return events.filter(({ data }) => data.data !== '').map(({ data }) => Number(data.info.startId));
}

describe.concurrent.for(['evmconnect', 'ethconnect'] as const)('on %s, a creation', (kind) => {
  async function setUp() {
    const { upstream, records, connector, api, event, push } = await scripted({
      upstream: { kind },
    });
    const data = [0, 1, 2, 3].map(() => JSON.stringify({ tx: randomUUID(), txtype: 'token_pool' }));
    const ask = (request: number, more: object = {}) =>
      api.post('/createpool', {
        ...{ namespace: 'ns', type: 'fungible', signer: ALICE },
        ...{ requestId: `ns:${request}`, data: data[request], ...more },
      });
    for (const request of [1, 2, 3]) await ask(request);

    /** Of the pool `id`, in the block of that number. */
    const creation = (id: number, request = id, operator: string = ALICE) =>
      event(
        'TokenPoolCreationV2',
        {
          ...{ operator, is_fungible: true, start_id: String(id), end_id: String(id) },
          ...withData(String(data[request])).inputArgs,
        },
        { blockNumber: String(id), transactionHash: toBeHex(id, 32) },
      );
    /** @returns the pools that a new process tells core of */
    async function announcedAfterRestart(...creations: Json[]) {
      await connector.restart();
      const core = await connector.join('ns');
      await push(...creations);
      return announcedTo(core);
    }
    /** The blockchain connector knows that the request has made the pool `id`. */
    function mined(request: number, id: number) {
      const [requestId, transactionHash] = [`ns:${request}`, toBeHex(id, 32)];
      records.transactions.set(
        requestId,
        kind === 'evmconnect'
          ? {
              id: requestId,
              status: 'Succeeded',
              from: ALICE,
              transactionHash,
              receipt: { protocolId: `${id}/0` },
            }
          : {
              headers: { requestId, type: 'TransactionSuccess' },
              ...{ from: ALICE, transactionHash, blockNumber: String(id), receivedAt: Date.now() },
            },
      );
    }
    const openRequests = () => records.listenersNamed('creating|');
    const forget = (listeners: Json[]) =>
      listeners.forEach(({ id }) => records.listeners.delete(id));
    return {
      upstream,
      records,
      connector,
      api,
      push,
      ask,
      creation,
      mined,
      openRequests,
      forget,
      announcedAfterRestart,
    };
  }

  test('that core has acked is not repeated after a restart, while an older one that it missed comes', async () => {
    const { creation, openRequests, announcedAfterRestart } = await setUp();
    expect(await announcedAfterRestart(creation(2))).toEqual([2]);
    await until('its request to close', () => openRequests().length === 2);
    expect(await announcedAfterRestart(creation(1), creation(2), creation(3))).toEqual([1, 3]);
  });

  test('of a deleted pool is not repeated, though a crash has lost its ack', async () => {
    const { api, creation, announcedAfterRestart } = await setUp();
    const poolLocator = `address=${CONTRACT}&type=fungible&startId=1&endId=1&block=1`;
    await api.post('/deactivatepool', { namespace: 'ns', poolLocator, poolData: 'ns' });
    expect(await announcedAfterRestart(creation(1), creation(2))).toEqual([2]);
  });

  test("by a stranger is left out, whether it comes before the request's own or after", async () => {
    const { creation, mined, announcedAfterRestart } = await setUp();
    mined(1, 6);
    const [before, own, after] = [creation(5, 1, BOB), creation(6, 1), creation(7, 1, BOB)];
    expect(await announcedAfterRestart(before, own, after)).toEqual([6]);
  });

  test('is told once for an operation that core has retried', async () => {
    const { ask, creation, openRequests, announcedAfterRestart } = await setUp();
    expect(await announcedAfterRestart(creation(1))).toEqual([1]);
    await until('its request to close', () => openRequests().length === 2);
    await ask(1, { requestId: 'ns:retry' });
    expect(await announcedAfterRestart(creation(5, 1), creation(6, 2))).toEqual([6]);
  });

  test('is known by its hash where the request signs by a name', async () => {
    const { ask, creation, mined, announcedAfterRestart } = await setUp();
    await ask(0, { signer: 'treasury' });
    mined(0, 6);
    expect(await announcedAfterRestart(creation(5, 0, BOB), creation(6, 0, CAROL))).toEqual([6]);
  });

  test('that was in flight at an upgrade, and so has no record, is known by its hash', async () => {
    const { creation, mined, openRequests, forget, announcedAfterRestart } = await setUp();
    forget(openRequests());
    mined(1, 6);
    expect(await announcedAfterRestart(creation(6, 1), creation(7, 1, BOB))).toEqual([6]);
  });

  test("by a recipient's hook, within a transaction of ours, is left out", async () => {
    const { creation, mined, announcedAfterRestart } = await setUp();
    mined(9, 5);
    expect(await announcedAfterRestart(creation(5, 0, BOB), creation(6, 1))).toEqual([6]);
  });

  test.runIf(kind === 'evmconnect').for([
    ['is left out if an earlier connector has asked for it', false, [6]],
    ['comes if our request for it is still open', true, [5, 6]],
  ] as const)('that was confirmed before a take-over %s', async ([, isOpen, announced]) => {
    const { records, connector, push, creation, mined, forget } = await setUp();
    await connector.stop();
    forget(records.listenersNamed('pool|'));
    const main = Object.assign(records.streamNamed(TOPIC), { suspended: false });
    for (const label of CREATION_LABELS) {
      const name = `fft:${CONTRACT}:base:${label}`;
      records.addListener({
        stream: main.id,
        name,
        address: CONTRACT,
        event: EVENTS[label],
        fromBlock: '0',
      });
    }
    mined(1, 5);
    if (!isOpen)
      forget(records.listenersNamed('creating|').filter(({ name }) => name.includes('|ns%3A1|')));
    records.transactions.get('ns:1').updated = new Date(
      Date.now() + (isOpen ? 0 : -600_000),
    ).toISOString();
    const core = await (await connector.start()).join('ns');
    await push(creation(5, 1), creation(6, 2));
    expect(await announcedTo(core)).toEqual(announced);
  });

  test.runIf(kind === 'ethconnect')(
    'that was confirmed before a listener marked the start is left out, and logged',
    async () => {
      const { records, connector, creation, mined, forget, announcedAfterRestart } = await setUp();
      forget(records.listenersNamed('since|'));
      mined(1, 5);
      expect(await announcedAfterRestart(creation(5, 1), creation(6, 2))).toEqual([6]);
      const line = await connector.logged('left out a creation that core may have had');
      expect(line.poolLocator).toContain('startId=5');
    },
  );

  test('that is refused leaves no request open', async () => {
    const { ask, openRequests } = await setUp();
    expect((await ask(1)).status).toBe(409);
    expect(openRequests()).toHaveLength(3);
  });
});
