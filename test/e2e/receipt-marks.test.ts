import { describe, expect, test } from 'vitest';
import type { CoreClient } from '../support/core-client.js';
import { isRoute } from '../support/scripted-upstream.js';
import { scripted } from './scripted.js';

const idsOf = ({ receipts }: CoreClient) => receipts.map(({ headers }) => headers.requestId);

describe.for(['evmconnect', 'ethconnect'] as const)('after a clean stop, on %s', (kind) => {
  async function withFailures() {
    const setup = await scripted({ upstream: { kind } });
    let clock = Date.now();
    function record(id: string) {
      const receivedAt = ++clock;
      const reply = { headers: { requestId: id, type: 'TransactionFailure' }, errorMessage: 'no' };
      const transaction = { id, status: 'Failed', updated: new Date(receivedAt).toISOString() };
      const stored = kind === 'evmconnect' ? transaction : { ...reply, receivedAt };
      setup.records.transactions.set(id, stored);
      return reply;
    }
    async function restartAndMiss(id: string) {
      await setup.connector.stop('SIGTERM');
      record(id);
      const core = await (await setup.connector.start()).join('ns');
      await core.receipt(id);
      return core;
    }
    return { ...setup, record, restartAndMiss };
  }

  test('core is sent only the receipts that it lacks', async () => {
    const { upstream, records, connector, record, restartAndMiss } = await withFailures();
    record('other:1');
    const core = await connector.join('ns');
    await upstream.reply(record('ns:1'));
    await core.receipt('ns:1');

    expect(idsOf(await restartAndMiss('ns:2'))).toEqual(['ns:2']);
    expect(idsOf(await restartAndMiss('ns:3'))).toEqual(['ns:3']);
    await (await connector.join('other')).receipt('other:1');
    const names = [...records.streams.values()].map(({ name }) => name);
    expect(names.filter((name) => name.startsWith('fft-receipts:'))).toHaveLength(1);

    // The mark says nothing of what a narrower window had left out.
    connector.env.RECEIPT_WINDOW_COUNT = '6000';
    const widened = await restartAndMiss('ns:4');
    await widened.receipt('ns:1');
  });

  test('a receipt that core was sent but never read comes again', async () => {
    const { upstream, connector, record, restartAndMiss } = await withFailures();
    const core = await connector.join('ns');
    const tap = await connector.join('ns', { ephemeral: true });
    core.socket.pause();
    await upstream.reply(record('ns:1'));
    await tap.receipt('ns:1');
    await (await restartAndMiss('ns:2')).receipt('ns:1');
  });

  test('a mark that cannot be written does not keep the process from ending', async () => {
    const { upstream, connector, record } = await withFailures();
    record('ns:1');
    await (await connector.join('ns')).receipt('ns:1');
    upstream.always(isRoute('POST', /eventstreams$/), () => new Promise(() => undefined));
    connector.signal('SIGTERM');
    expect(await connector.exitCode()).toBe(0);
    await connector.logged('receipts may be sent again after this stop');
  });
});
