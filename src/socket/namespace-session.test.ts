import { pino } from 'pino';
import { Subject } from 'rxjs';
import { expect, test, vi } from 'vitest';
import type { Sink } from '../events/sink.js';
import { OverdueWatch } from '../relay/overdue-watch.js';
import type { Client } from './client.js';
import { NamespaceSession } from './namespace-session.js';
import type { Sessions } from './sessions.js';

test('a client that stays silent loses the stream to other replicas, and its late ack still counts', async () => {
  const events = {
    streamChecks: new Subject(),
    socket: { connect: vi.fn(), disconnect: vi.fn() },
    end: vi.fn(),
  };
  const start = vi.fn<(view: unknown, sink: Sink) => unknown>(() => events);
  const services = {
    streams: { ensure: async () => ({ main: { id: '1' } }) },
    sources: { start },
    translator: {
      async *translate() {
        yield [{ data: { data: '', blockchain: { info: {} } } }];
      },
    },
    guard: { withBareCopies: (events: unknown) => events },
    overdue: new OverdueWatch(),
    started: { next: vi.fn() },
    acked: { add: vi.fn() },
  };
  const session = new NamespaceSession(
    'ns',
    services as unknown as Sessions,
    pino({ enabled: false }),
  );
  const state = { silentMs: 0, send: vi.fn() };
  const client = state as unknown as Client;

  session.join(client, { kind: 'consumer', autoack: false });
  await vi.waitFor(() => expect(events.socket.connect).toHaveBeenCalledOnce());
  const sink = start.mock.calls[0]?.[1];
  const isAcked = sink?.deliver({ pick: () => [] }, new AbortController().signal);
  await vi.waitFor(() => expect(state.send).toHaveBeenCalledTimes(2));

  state.silentMs = 20_000;
  session.review();
  expect(events.socket.disconnect).toHaveBeenCalledOnce();

  state.silentMs = 0;
  session.ack(client, state.send.mock.calls[1]?.[0].id);
  session.review();
  expect(await isAcked).toBe(true);
  expect(events.socket.connect).toHaveBeenCalledTimes(2);
  expect(events.end).not.toHaveBeenCalled();
  expect(state.send).toHaveBeenCalledTimes(2);
});
