import { Interface } from 'ethers';
import { expect, test } from 'vitest';
import { ALICE } from '../support/chain.js';
import { isRoute } from '../support/scripted-upstream.js';
import { scripted } from './scripted.js';

const success = (requestId: string) => ({ headers: { requestId, type: 'TransactionSuccess' } });
const idsOf = ({ receipts }: { receipts: ReturnType<typeof success>[] }) =>
  receipts.map(({ headers }) => headers.requestId);

test('a receipt goes once to its own namespace, and one without to every client', async () => {
  const { upstream, records, connector } = await scripted();
  const [one, other, idle] = [
    await connector.join('ns'),
    await connector.join('other'),
    await connector.connect(),
  ];
  await upstream.reply({ headers: { type: 'SendTransaction', id: 'ns:placeholder' } });
  await upstream.reply({ headers: { type: '', requestId: 'ns:deleted' } });
  await upstream.reply(success('ns:1'));
  await upstream.reply(success('bare'));
  await Promise.all([one, other, idle].map((client) => client.receipt('bare')));

  // A new socket for receipts sets off a recovery, which must bring only what is new.
  for (const id of ['ns:1', 'ns:2']) records.transactions.set(id, { id, status: 'Succeeded' });
  upstream.cutSockets();
  await one.receipt('ns:2');
  expect([one, other, idle].map(idsOf)).toEqual([['ns:1', 'bare', 'ns:2'], ['bare'], ['bare']]);
  expect(await connector.metric('ff_receipts_relayed_total')).toBe(2);
  expect(await connector.metric('ff_receipts_recovered_total')).toBe(1);
});

test("a failure gets evmconnect's reason, decoded and without NUL", async () => {
  const { upstream, records, connector } = await scripted();
  const core = await connector.join('ns');
  const error = 'ERC1155InsufficientBalance(address,uint256,uint256,uint256)';
  const raw = new Interface([`error ${error}`]).encodeErrorResult(error, [ALICE, 1, 2, 3]);
  const receipt = { extraInfo: { errorMessage: `FF23053: a\0b ${raw}` } };
  upstream.always(isRoute('GET', /^\/transactions\?/), { status: 200, body: [] });
  records.transactions.set('ns:1', {
    id: 'ns:1',
    status: 'Failed',
    errorMessage: 'stale',
    receipt,
  });
  upstream.next(isRoute('GET', /^\/transactions\//), { status: 500, body: { error: 'busy' } });
  await upstream.reply({ headers: { requestId: 'ns:1', type: 'TransactionFailure' } });
  expect((await core.receipt('ns:1')).errorMessage.toLowerCase()).toBe(
    `ff23053: a\\u0000b erc1155insufficientbalance("${ALICE}","1","2","3")`,
  );
});

test("another client's deeply nested context does not end the process", async () => {
  const { upstream, connector } = await scripted({ upstream: { kind: 'ethconnect' } });
  const core = await connector.join('ns');
  const ctx = '['.repeat(9000) + ']'.repeat(9000);
  await upstream.reply(
    `{"headers":{"requestId":"ns:1","type":"Error","ctx":${ctx}},"errorMessage":"no"}`,
  );
  expect(await core.receipt('ns:1')).toEqual({
    headers: { requestId: 'ns:1', type: 'Error' },
    errorMessage: 'no',
  });
});

test.for(['evmconnect', 'ethconnect'] as const)(
  'without a mark, recovery from %s keeps to its window',
  async (kind) => {
    const env = { RECEIPT_WINDOW_COUNT: '25', RECEIPT_WINDOW_HOURS: '1' };
    const { records, connector } = await scripted({ upstream: { kind }, env });
    const add = (id: string, minutesAgo: number) => {
      const receivedAt = Date.now() - minutesAgo * 60_000;
      const transaction = { id, status: 'Succeeded', updated: new Date(receivedAt).toISOString() };
      records.transactions.set(
        id,
        kind === 'evmconnect' ? transaction : { ...success(id), receivedAt },
      );
    };
    add('aged:old', 61);
    add('aged:new', 59);
    const aged = await connector.join('aged');
    await aged.receipt('aged:new');

    const ids = Array.from({ length: 30 }, (_, count) => `ns:${count}`);
    for (const id of ids) add(id, 1);
    const core = await connector.join('ns');
    await connector.logged(
      'sent receipts that may have been missed',
      ({ namespace }) => namespace === 'ns',
    );
    await core.roundTrip();
    expect([idsOf(aged), idsOf(core).sort()]).toEqual([['aged:new'], ids.slice(5).sort()]);
  },
);

test('an error of ethconnect fails no operation that may have run, and its event ends it', async () => {
  const { upstream, connector, activate, push } = await scripted({
    upstream: { kind: 'ethconnect' },
  });
  const event = (await activate())();
  const core = await connector.join('ns');
  const { transactionHash } = event;
  for (const [requestId, fields] of Object.entries({
    'ns:refused': { errorMessage: '500 Internal Server Error: {"jsonrpc":"2.0","error":{}}' },
    'ns:unanswered': { errorMessage: 'Post "http://node": EOF' },
    'ns:slow': { errorMessage: 'Timed out waiting for transaction receipt', transactionHash },
  })) {
    await upstream.reply({ headers: { requestId, type: 'Error' }, ...fields });
    await core.receipt(requestId);
  }
  await push(event);
  await core.frame('receipt', 3);
  expect(core.receipts.map(({ headers }) => `${headers.requestId} ${headers.type}`)).toEqual([
    'ns:refused Error',
    'ns:unanswered TransactionUpdate',
    'ns:slow TransactionUpdate',
    'ns:slow TransactionSuccess',
  ]);
});
