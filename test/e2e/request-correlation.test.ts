// A method without `data`: its event gets the request's `tx` by way of the transaction hash.
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { ALICE, BOB } from '../support/chain.js';
import type { Json } from '../support/http.js';
import type { UpstreamKind } from '../support/real-programs.js';
import { isRoute, isSend } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { COINS, gate, MINT, scripted, TOPIC } from './scripted.js';

const NOBODY = `0x${'00'.repeat(20)}`;
const GAVE_UP = 'going on without the transaction hash of a request';

const burnInputs = ['address', 'uint256', 'uint256'].map((type) => ({ type }));
const BURN = {
  namespace: 'ns',
  poolLocator: COINS,
  signer: ALICE,
  from: ALICE,
  amount: '1',
  interface: { methods: [{ name: 'burn', inputs: burnInputs }] },
};

const newClaim = () => JSON.stringify({ tx: randomUUID(), txtype: 'token_transfer' });
const isAskingForHash = isRoute('GET', /^\/(transactions|reply)\//);

async function setUp(kind: UpstreamKind = 'evmconnect') {
  const rig = await scripted({ upstream: { kind } });
  const { upstream, records, connector, api } = rig;
  const core = await connector.join('ns');
  if (kind === 'evmconnect') records.addPool(TOPIC, COINS, 'ns');
  const transfer = await rig.activate();
  await rig.feed();
  const post = (requestId: string, data: string) => api.post('/burn', { ...BURN, requestId, data });

  return {
    ...rig,
    core,
    post,
    /** @returns the request's `data` */
    async burn(requestId: string, data = newClaim()) {
      expect((await post(requestId, data)).status).toBe(202);
      return data;
    },
    burnt: (fields: object = {}, overrides = {}) => transfer({ to: NOBODY, ...fields }, overrides),
    /** evmconnect has sent the transaction, and has no receipt yet. */
    sent(id: string, { transactionHash }: Json) {
      records.transactions.set(id, { id, status: 'Pending', transactionHash });
    },
    succeeded: (requestId: string, { transactionHash }: Json) =>
      upstream.reply({ headers: { requestId, type: 'TransactionSuccess' }, transactionHash }),
    asked: () => upstream.seen.filter(isAskingForHash).length,
    async dataOf({ transactionHash }: Json): Promise<string> {
      const matches = ({ data }: Json) => data.blockchain.info.transactionHash === transactionHash;
      return (await until('the event', () => core.events.find(matches))).data.data;
    },
  };
}

test.for<UpstreamKind>(['evmconnect', 'ethconnect'])(
  'on %s the receipt may come first',
  async (kind) => {
    const { burn, burnt, succeeded, core, push, dataOf, asked } = await setUp(kind);
    const [claim, event] = [await burn('ns:1'), burnt()];
    await succeeded('ns:1', event);
    await core.receipt('ns:1');
    await push(event);
    expect([await dataOf(event), asked()]).toEqual([claim, 0]);
  },
);

test.for<UpstreamKind>(['evmconnect', 'ethconnect'])(
  'on %s the event may come first',
  async (kind) => {
    const { burn, burnt, succeeded, push, dataOf, asked } = await setUp(kind);
    const [claim, event] = [await burn('ns:1'), burnt()];
    await push(event);
    await until('a question for the hash', asked);
    await succeeded('ns:1', event);
    expect(await dataOf(event)).toBe(claim);
  },
);

test('the event may come even before the answer to the request', async () => {
  const { upstream, burn, burnt, sent, push, dataOf } = await setUp();
  const [claim, event, answer] = [newClaim(), burnt(), gate()];
  upstream.next(isSend, async (usual) => {
    const reply = usual();
    sent('ns:1', event);
    await push(event);
    await answer.opened;
    return reply;
  });
  const accepted = burn('ns:1', claim);
  expect(await dataOf(event)).toBe(claim);
  answer.open();
  await accepted;
});

test("equal requests, and another replica's equal call, are told apart", async () => {
  const { burn, burnt, sent, push, dataOf } = await setUp();
  const claims = [await burn('ns:1'), await burn('ns:2')];
  const [foreign, second, first] = [burnt(), burnt(), burnt()];
  sent('ns:1', first);
  sent('ns:2', second);
  await push(foreign, second, first);
  expect(await Promise.all([first, second, foreign].map(dataOf))).toEqual([...claims, '']);
});

test("an outsider's event waits for no request of ours", async () => {
  const { burn, burnt, push, dataOf, asked } = await setUp();
  await burn('ns:1');
  const event = burnt({ operator: BOB });
  await push(event);
  expect([await dataOf(event), asked()]).toEqual(['', 0]);
});

test('an event of another kind in the same transaction is left alone', async () => {
  const { burn, burnt, sent, push, core } = await setUp();
  const [claim, event] = [await burn('ns:1'), burnt()];
  sent('ns:1', event);
  await push(event, { ...event, logIndex: '4', data: { ...event.data, to: BOB } });
  expect((await core.event('token-burn')).data).toBe(claim);
  expect((await core.event('token-transfer')).data).toBe('');
});

test('an attached message is refused, since the method could not carry it', async () => {
  const { post, upstream } = await setUp();
  const attached = { message: randomUUID(), messageHash: 'ab'.repeat(32) };
  expect(
    (await post('ns:1', JSON.stringify({ ...JSON.parse(newClaim()), ...attached }))).body,
  ).toMatchObject({
    statusCode: 400,
    message:
      'a message cannot be attached: burn(address,uint256,uint256) has no data argument, so other members would never get it. Send the message by itself',
  });
  expect(upstream.sends).toEqual([]);
});

test("text that is not core's stays off the event", async () => {
  const { burn, burnt, sent, push, dataOf } = await setUp();
  const event = burnt();
  await burn('ns:1', 'a memo');
  sent('ns:1', event);
  await push(event);
  expect(await dataOf(event)).toBe('');
});

test('a request that never gets a hash holds up only one batch', async () => {
  const { burn, burnt, push, dataOf, connector } = await setUp();
  await burn('ns:stuck');
  for (const event of [burnt(), burnt()]) {
    await push(event);
    expect(await dataOf(event)).toBe('');
  }
  await connector.logged(GAVE_UP);
  expect(connector.logs().filter(({ msg }) => msg === GAVE_UP)).toMatchObject([
    { oldest: 'ns:stuck' },
  ]);
});

test('a request that was refused is not waited for', async () => {
  const { upstream, post, burnt, push, dataOf, asked } = await setUp();
  upstream.next(isSend, { status: 500, body: { error: 'reverted', submissionRejected: true } });
  expect((await post('ns:1', newClaim())).status).toBe(400);
  const event = burnt();
  await push(event);
  expect([await dataOf(event), asked()]).toEqual(['', 0]);
});

test('of two requests with one id, the one that was accepted is tied', async () => {
  const { upstream, post, burn, burnt, succeeded, push, dataOf, asked } = await setUp();
  upstream.next(isSend, { status: 500, body: { error: 'busy' } });
  expect((await post('ns:1', newClaim())).status).toBe(502);
  const [claim, event] = [await burn('ns:1'), burnt()];
  expect((await post('ns:1', newClaim())).status).toBe(409);
  await push(event);
  await until('a second question for the hash', () => asked() > 1);
  await succeeded('ns:1', event);
  expect(await dataOf(event)).toBe(claim);
});

test('a request that landed although its answer was an error is tied', async () => {
  const { upstream, post, burnt, sent, push, dataOf } = await setUp();
  const [claim, event] = [newClaim(), burnt()];
  upstream.next(isSend, (usual) => (usual(), { status: 504, body: { error: 'late' } }));
  expect((await post('ns:1', claim)).status).toBe(502);
  expect((await post('ns:1', newClaim())).status).toBe(409);
  sent('ns:1', event);
  await push(event);
  expect(await dataOf(event)).toBe(claim);
});

test('after a restart the event still gets its tx', async () => {
  const { burn, burnt, sent, push, connector, upstream } = await setUp();
  const [claim, event] = [await burn('ns:1'), burnt({}, { inputArgs: undefined })];
  sent('ns:1', event);
  await connector.restart();
  upstream.cutSockets();
  const core = await connector.join('ns');
  await push(event);
  expect(await core.event('token-burn')).toMatchObject({ amount: '1', data: claim });
});

test('events go on if no more records can be stored', async () => {
  const { burn, burnt, succeeded, push, dataOf, upstream, records } = await setUp();
  await burn('ns:1');
  await succeeded('ns:1', burnt());
  const stream = [...records.streams.values()].find(({ name }) => name === 'token|requests');
  records.streams.delete(stream.id);
  for (const [id, { name }] of records.listeners)
    if (name.startsWith('request|')) records.listeners.delete(id);
  upstream.always(isRoute('POST', /subscriptions$/), { status: 500, body: { error: 'refused' } });
  const event = burnt({}, { inputArgs: undefined });
  await push(event);
  expect(await dataOf(event)).toBe('');
});

test('a method that has data stores nothing, and its event asks for nothing', async () => {
  const { api, upstream, records, burnt, push, dataOf } = await setUp();
  const before = upstream.seen.length;
  await api.ok('POST', '/mint', { ...MINT, data: newClaim() });
  const event = burnt();
  await push(event);
  await dataOf(event);
  const calls = upstream.seen.slice(before);
  expect(calls.filter(({ url, method }) => method === 'POST' && url !== '/')).toEqual([]);
  // Before each batch, the connector looks for pools that another replica has activated.
  const ofPools = records.streamNamed(`${TOPIC}|records`).id;
  expect(calls.filter(({ url }) => url.endsWith('limit=1') && !url.includes(ofPools))).toEqual([]);
});
