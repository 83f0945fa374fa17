import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { EVENTS } from '../../src/erc1155/contract-abi.js';
import { ALICE, BOB } from '../support/chain.js';
import { isQuery, isRoute, NEVER_ANSWER } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { ART, COINS, CONTRACT, MINT, scripted, TOPIC, withData } from './scripted.js';

const NODE_DOWN = { status: 500, body: { error: 'FF22012: Backend RPC request failed' } };

describe('an ack', () => {
  test("goes upstream once, after core's, whatever else core sends", async () => {
    const { upstream, connector, activate, feed, push } = await scripted();
    const transfer = await activate();
    const core = await connector.join('ns', {}, { hold: true });
    const { topic, send } = await feed();
    const frame = await push(transfer());
    const batch = await core.batch();
    await send(frame);
    core.ack({ id: 'unknown' });
    await core.roundTrip();
    expect(upstream.acks).toEqual([]);

    core.send({ event: 'ack', data: { id: batch.id } });
    await until('the ack', () => upstream.acks.length);
    await push(transfer({ value: '2' }));
    await core.batch(1);
    core.ack(batch);
    await core.roundTrip();
    expect(upstream.acks).toEqual([{ type: 'ack', topic, batchNumber: 1 }]);
    expect(core.events.map(({ data }) => data.amount)).toEqual(['1', '2']);
  });

  test('of an earlier batch does not count for another with the same number', async () => {
    const { upstream, connector, activate, feed } = await scripted();
    const transfer = await activate();
    const core = await connector.join('ns', {}, { hold: true });
    const { batchOf, send } = await feed();
    await send({ ...batchOf(transfer()), batchNumber: 1 });
    const old = await core.batch();
    upstream.cutSockets();
    await send({ ...batchOf(transfer({ value: '2' })), batchNumber: 1 });
    await send('a frame by which to tell that the batch has arrived');
    await connector.logged('ignoring an upstream frame that is not a batch');
    core.ack(old);
    expect((await core.batch(1)).data.events).toMatchObject([{ data: { amount: '2' } }]);
    await core.roundTrip();
    expect(upstream.acks).toEqual([]);
  });

  test('is never repeated to ethconnect, where it could count for the next batch', async () => {
    const { upstream, connector, activate, push } = await scripted({
      upstream: { kind: 'ethconnect' },
    });
    const transfer = await activate();
    const core = await connector.join('ns');
    const frame = await push(transfer());
    await until('the ack', () => upstream.acks.length);
    const [first] = upstream.socketsOn(TOPIC);
    await upstream.push(TOPIC, frame);
    await until('a new connection', () =>
      upstream.socketsOn(TOPIC).some((socket) => socket !== first),
    );
    expect(upstream.acks).toEqual([{ type: 'ack', topic: TOPIC }]);

    await upstream.push(TOPIC, frame);
    await until('the copy to be acked there', () => upstream.acks.length === 2);
    expect(core.events.map(({ data }) => data.id)).toEqual(['000000000001/000026/000000']);
  });

  test('needs no round trip for a batch with nothing in it for core, or with autoack', async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate();
    const core = await connector.join('ns', { autoack: true }, { hold: true });
    await push(
      transfer({ id: '2' }),
      transfer({ from: `0x${'0'.repeat(40)}`, to: `0x${'0'.repeat(40)}` }),
    );
    await until('the first ack', () => upstream.acks.length === 1);
    await push(transfer());
    await until('the second ack', () => upstream.acks.length === 2);
    await core.batch();
    expect(core.events).toHaveLength(1);
  });
});

describe('a stream is not blocked', () => {
  test.for(['evmconnect', 'ethconnect'] as const)(
    'by bad events or frames from %s',
    async (kind) => {
      const { upstream, records, connector, api, activate, feed, push } = await scripted({
        upstream: { kind },
      });
      const [transfer, ofDeletedPool] = [await activate(), await activate(ART)];
      await api.ok('POST', '/deactivatepool', {
        namespace: 'ns',
        poolLocator: ART,
        poolData: 'ns',
      });
      const foreign = records.addListener({
        ...{ stream: records.streamNamed(TOPIC).id, name: 'theirs' },
        ...{ address: CONTRACT, event: EVENTS.TransferSingle },
      });
      const core = await connector.join('ns');
      const deep = JSON.parse('['.repeat(50) + ']'.repeat(50));

      for (const junk of ['', 'null', '{"events":7}', '[[', '{"headers":null}']) {
        await (await feed()).send(junk);
        await upstream.reply(junk);
      }
      await push(
        transfer({ value: '1' }),
        ...[
          null,
          7,
          {},
          transfer({}, { data: null }),
          transfer({ value: 'many' }),
          transfer({ deep }),
        ],
        ...[transfer({}, { blockNumber: 'soon' }), transfer({}, { signature: 'Other()' })],
        transfer({}, { removed: true }),
        records.event(foreign, transfer().data),
        ofDeletedPool(),
        transfer({}, { subId: 'long-gone', listenerName: undefined }),
        transfer(
          { value: '2' },
          { signature: `${ALICE}:TransferSingle(address,address,address,uint256,uint256)` },
        ),
      );
      await until('the ack', () => upstream.acks.length);
      expect(core.events.map(({ data }) => data.amount)).toEqual(['1', '2']);
      const skipped = (reason: string) =>
        connector.metric(`ff_events_skipped_total{reason="${reason}"}`);
      expect(
        await Promise.all(['undecodable', 'removed', 'foreign', 'deleted'].map(skipped)),
      ).toEqual(kind === 'ethconnect' ? [8, 1, 1, 2] : [8, 1, undefined, undefined]);
      // On evmconnect no listener is a pool's own, so a log for no pool is nothing to report.
      const reported = kind === 'ethconnect' ? 'foreign' : 'removed';
      await connector.logged('skipped an event', ({ reason }) => reason === reported);
    },
  );

  test('by a namespace that is stuck', async () => {
    const { upstream, connector, activate, feed, push } = await scripted();
    const [stuck, moving] = [await activate(ART), await activate(COINS, 'other')];
    upstream.always(isQuery('uri'), NEVER_ANSWER);
    await connector.join('ns');
    const other = await connector.join('other');
    await push(...Array.from({ length: 100 }, (_, index) => stuck({ id: String(100 + index) })));
    await until('the look-ups', () => upstream.seen.filter(isQuery('uri')).length >= 32);
    const { batchOf, send } = await feed('other');
    await send(batchOf(moving()));
    expect(await other.event('token-transfer')).toMatchObject({ namespace: 'other' });
    expect(upstream.seen.filter(isQuery('uri'))).toHaveLength(32);
  });

  test('by a log too large for one frame', async () => {
    const { upstream, connector, event, activate, push } = await scripted();
    await activate();
    const core = await connector.join('ns');
    const ids = new Array(300).fill('1');
    const fields = { operator: ALICE, from: ALICE, to: BOB, ids, values: ids };
    await push(event('TransferBatch', fields, withData('x'.repeat(60_000))));
    await until('the ack', () => upstream.acks.length);
    expect(core.batches).toHaveLength(3);
    expect(core.events.map(({ data }) => Number(data.id.slice(-6)))).toEqual([...ids.keys()]);
  });
});

describe('an unanswered question holds the batch', () => {
  test('for a URI, while a revert gives an empty one', async () => {
    const { upstream, connector, activate, push } = await scripted({
      env: { RETRY_CONDITION: '' },
    });
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    upstream.next(isQuery('uri'), NODE_DOWN, 'reset', {
      status: 404,
      body: { message: 'no Route matched' },
    });
    await push(transfer(), transfer());
    await core.batch();
    upstream.next(isQuery('uri'), { status: 500, body: { error: 'FF23021: EVM reverted: 0x' } });
    await push(transfer());
    await core.batch(1);
    const uri = `uri://${'65'.padStart(64, '0')}`;
    expect(core.events.map(({ data }) => data.uri)).toEqual([uri, uri, '']);
  });

  test("for a URI that the node refuses, but only for the contract's first transfer", async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    const mend = upstream.always(isQuery('uri'), {
      status: 500,
      body: { error: 'not on your plan' },
    });
    await push(transfer());
    await core.batch();
    const asked = () => upstream.seen.filter(isQuery('uri')).length;
    const before = asked();
    await push(transfer());
    await core.batch(1);
    expect(asked()).toBe(before + 1);

    mend();
    await push(transfer());
    await core.batch(2);
    upstream.next(isQuery('uri'), NODE_DOWN, NODE_DOWN);
    await push(transfer());
    await core.batch(3);
    expect(core.events.map(({ data }) => data.uri !== undefined)).toEqual([
      false,
      false,
      true,
      true,
    ]);
  });

  test('for a listener', async () => {
    const { upstream, connector, activate, push } = await scripted({
      upstream: { kind: 'ethconnect' },
    });
    const transfer = await activate();
    const core = await connector.join('ns');
    upstream.next(isRoute('GET', /^\/subscriptions\//), NODE_DOWN, {
      status: 404,
      body: { message: 'no Route matched' },
    });
    await push(transfer());
    expect(await core.event('token-transfer')).toMatchObject({
      poolLocator: COINS,
      poolData: 'ns',
    });
  });
});

describe('what would hurt core', () => {
  test('is kept from `data` and `uri`, and the transfer goes through', async () => {
    const { upstream, connector, activate, push } = await scripted({
      env: { URI_MAX_LENGTH: '10' },
    });
    const transfer = await activate(ART);
    const core = await connector.join('ns');
    const uris = ['😀'.repeat(10), 'x'.repeat(11), 'a\0b'];
    const data = ['not JSON \0', `{"MessageHash":"${'f'.repeat(66)}"}`, '{"txtype":"a\\u0000"}'];
    for (const [position, output] of uris.entries()) {
      upstream.next(isQuery('uri'), { status: 202, body: { output } });
      await push(transfer({}, withData(String(data[position]))));
      await core.batch(position);
    }
    expect(core.events.map(({ data }) => [data.data, data.uri, data.blockchain.info.uri])).toEqual([
      [data[0], uris[0], undefined],
      ['', undefined, uris[1]],
      ['', undefined, uris[2]],
    ]);
    expect(await connector.metric('ff_event_values_withheld_total{field="uri"}')).toBe(2);
    await connector.logged(
      'withheld a value from core',
      ({ level, field }) => level === 'warn' && field === 'data',
    );
  });

  test('includes a tx that it may know as another kind, so such an event is followed by a bare copy', async () => {
    const { connector, api, activate, push } = await scripted();
    const transfer = await activate();
    const [core, tap] = [
      await connector.join('ns'),
      await connector.join('ns', { ephemeral: true }),
    ];
    const attached = { message: randomUUID(), messageHash: 'ab'.repeat(32) };
    const [own, foreign, withMessage] = [{}, {}, attached].map((more) =>
      JSON.stringify({ tx: randomUUID(), txtype: 'token_transfer', ...more }),
    ) as [string, string, string];
    await api.ok('POST', '/mint', { ...MINT, requestId: 'ns:1', data: own });
    await push(...[own, foreign, withMessage, 'text'].map((data) => transfer({}, withData(data))));
    await Promise.all([core.batch(), tap.batch()]);
    expect(core.events.map(({ data }) => [parseInt(data.id), data.data])).toEqual([
      [1, own],
      [2, foreign],
      [2, ''],
      [3, withMessage],
      [3, JSON.stringify(attached)],
      [4, 'text'],
    ]);
    expect(tap.events.map(({ data }) => data.data)).toEqual([own, foreign, withMessage, 'text']);
  });
});

describe('upstream', () => {
  test('that is down at `start` gives `started` once it is back', async () => {
    const { upstream, records, connector } = await scripted({ down: true });
    const core = await connector.connect();
    core.send({ type: 'start', namespace: 'ns' });
    await connector.logged('failed; trying until it works');
    await core.roundTrip();
    expect(core.framesOf('started')).toEqual([]);
    await upstream.start();
    expect(await core.frame('started')).toEqual({ event: 'started', data: { namespace: 'ns' } });
    expect(records.readingStreams.map(({ name }) => name)).toEqual([TOPIC, `${TOPIC}|records`]);
  });

  test.for(['evmconnect', 'ethconnect'] as const)(
    'that was wiped is rebuilt, and core is asked to activate its pools, on %s',
    async (kind) => {
      const { upstream, records, connector, activate, feed, push } = await scripted({
        upstream: { kind },
      });
      await activate();
      const core = await connector.join('ns');
      const { topic } = await feed();
      await until('the socket', () => upstream.socketsOn(topic).length);
      records.wipe();
      upstream.cutSockets();
      await core.frame('started', 1);
      const transfer = await activate();
      if (kind === 'evmconnect') expect(records.pools).toMatchObject([{ standing: 'activated' }]);
      else
        expect([records.readingStreams.length, records.listenersNamed('fft:').length]).toEqual([
          1, 5,
        ]);
      await push(transfer());
      expect(await core.event('token-transfer')).toMatchObject({ poolLocator: COINS });
    },
  );
});

describe('a tap', () => {
  test('gets filtered copies, and can neither take a batch nor ack it', async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate();
    const tap = await connector.join('ns', {
      ephemeral: true,
      filter: { events: '^token-(mint|burn)$' },
    });
    const everything = await connector.join('ns', { ephemeral: true });
    expect(upstream.commands.filter(({ type }) => type === 'listen')).toEqual([]);

    const core = await connector.join('ns', {}, { hold: true });
    await push(transfer(), transfer({ from: `0x${'0'.repeat(40)}` }));
    await upstream.reply({ headers: { requestId: 'ns:1', type: 'TransactionSuccess' } });
    await Promise.all([core.batch(), everything.receipt('ns:1'), tap.batch()]);
    await tap.roundTrip();
    expect(tap.events).toEqual([core.events[1]]);
    expect(everything.batches).toEqual(core.batches);
    expect([tap.receipts, upstream.acks]).toEqual([[], []]);
  });

  test('that does not read is dropped, and delays nothing', async () => {
    const { upstream, connector, activate, push } = await scripted();
    const transfer = await activate();
    (await connector.join('ns', { ephemeral: true })).socket.pause();
    await connector.join('ns');
    const large = withData('x'.repeat(4_000_000));
    for (let sent = 1; sent <= 16; sent++) {
      await push(transfer({}, large));
      await until('the ack', () => upstream.acks.length === sent);
    }
    expect(await connector.logged('dropping a client that does not read')).toMatchObject({
      level: 'warn',
    });
  });
});

test('a bad frame gets a protocol_error, and too large a one ends only its connection', async () => {
  const { connector } = await scripted();
  const client = await connector.connect();
  client.send({ type: 'start', namespace: 'ns', filter: { events: 'token-mint' } });
  expect(await client.frame('protocol_error')).toEqual({
    event: 'protocol_error',
    type: 'protocol_error',
    error: 'filter needs "ephemeral": true, or the events it hides would be lost',
  });
  client.socket.send(Buffer.from([0xff, 0x00]));
  await client.frame('protocol_error', 1);
  client.send('x'.repeat(70_000));
  expect(await until('the close', () => client.closeCode)).toBe(1009);
  await connector.join('ns');
});

test('namespaces are limited', async () => {
  const { records, connector, api } = await scripted();
  const message = 'namespace would be one more than the limit of 1000';
  for (let count = 0; count < 1000; count++) records.addStream({ name: `token/ns${count}` });
  expect(
    (await api.post('/activatepool', { namespace: 'ns', poolLocator: COINS })).body.message,
  ).toBe(message);

  const client = await connector.connect();
  client.send({ type: 'start', namespace: 'ns' });
  expect((await client.frame('protocol_error')).error).toBe(message);
  for (let count = 0; count < 1000; count++)
    client.send({ type: 'start', namespace: `ns${count}`, ephemeral: true });
  expect((await client.frame('protocol_error', 1)).error).toBe(message);
});
