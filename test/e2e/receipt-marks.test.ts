import { describe, expect, test } from 'vitest';
import type { CoreClient } from '../support/core-client.js';
import { isRoute } from '../support/scripted-upstream.js';
import { until } from '../support/wait.js';
import { scripted } from './scripted.js';

const idsOf = ({ receipts }: CoreClient) => receipts.map(({ headers }) => headers.requestId);

describe.concurrent.for(['evmconnect', 'ethconnect'] as const)(
  'after a clean stop, on %s',
  (kind) => {
    async function withFailures(clock = Date.now()) {
      const setup = await scripted({ upstream: { kind } });
      function record(id: string) {
        const receivedAt = ++clock;
        const reply = {
          headers: { requestId: id, type: 'TransactionFailure' },
          errorMessage: 'no',
        };
        const transaction = { id, status: 'Failed', updated: new Date(receivedAt).toISOString() };
        const stored = kind === 'evmconnect' ? transaction : { ...reply, receivedAt };
        setup.records.transactions.set(id, stored);
        return { ...reply, receivedAt };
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
    });

    test('receipts are recovered from the mark, however old and however many', async () => {
      const { records, connector, record } = await withFailures(Date.now() - 40 * 3_600_000);
      connector.env.RECEIPT_WINDOW_COUNT = '5';
      record('ns:had');
      const at = record('ns:last had').receivedAt;
      // As the last release has left it.
      records.addStream({ name: `fft-receipts:token:ns:5000:86400000:${at}`, suspended: true });
      const ids = Array.from(
        { length: 2500 },
        (_, count) => record(`ns:${count}`).headers.requestId,
      );
      await connector.restart();
      const core = await connector.join('ns');
      await until('all of them', () => idsOf(core).length >= ids.length);
      expect(idsOf(core).sort()).toEqual(ids.sort());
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
  },
);

test.for(['Pending', 'Suspended'])(
  'a request that was %s at the mark gets its receipt, though many have come since',
  async (before) => {
    const { records, connector } = await scripted();
    const hoursAgo = (hours: number) => new Date(Date.now() - hours * 3_600_000).toISOString();
    const add = (id: string, status: string, created: string, updated = created) =>
      records.transactions.set(id, { id, status, created, updated });
    add('ns:slow', before, hoursAgo(50));
    for (let count = 0; count < 450; count++) add(`other:${count}`, 'Succeeded', hoursAgo(1));
    await connector.join('ns');
    await until('a mark', () => records.streams.size > records.readingStreams.length);

    await connector.stop();
    add('ns:slow', 'Succeeded', records.transactions.get('ns:slow').created, hoursAgo(0));
    await (await (await connector.start()).join('ns')).receipt('ns:slow');
  },
);
