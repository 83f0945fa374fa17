import { pino } from 'pino';
import { Subject } from 'rxjs';
import { expect, test, vi } from 'vitest';
import type { Outlet } from '../feeds/outlet.js';
import { OverdueWatch } from '../relay/overdue-watch.js';
import type { Client } from './client.js';
import { NamespaceSession, type SessionServices } from './namespace-session.js';

test('a client that stays silent loses the stream to other replicas, and its late ack still counts', async () => {
  const feeds = { doubts: new Subject(), connect: vi.fn(), disconnect: vi.fn(), end: vi.fn() };
  const start = vi.fn<(view: unknown, outlet: Outlet) => unknown>(() => feeds);
  const services = {
    streams: { ensure: async () => ({ roster: { id: '1' } }) },
    feeds: { start },
    translator: { translate: async () => [{ data: { data: '', blockchain: { info: {} } } }] },
    overdue: new OverdueWatch(),
    onStarted: vi.fn(),
    onAcked: vi.fn(),
  };
  const session = new NamespaceSession(
    'ns',
    services as unknown as SessionServices,
    pino({ enabled: false }),
  );
  const state = { silentMs: 0, send: vi.fn() };
  const client = state as unknown as Client;

  session.join(client, { kind: 'consumer', autoack: false });
  await vi.waitFor(() => expect(feeds.connect).toHaveBeenCalledOnce());
  const outlet = start.mock.calls[0]?.[1];
  const isAcked = outlet?.deliver({ pick: () => [] }, new AbortController().signal);
  await vi.waitFor(() => expect(state.send).toHaveBeenCalledTimes(2));

  state.silentMs = 20_000;
  session.review();
  expect(feeds.disconnect).toHaveBeenCalledOnce();

  state.silentMs = 0;
  session.ack(client, state.send.mock.calls[1]?.[0].id);
  session.review();
  expect(await isAcked).toBe(true);
  expect(feeds.connect).toHaveBeenCalledTimes(2);
  expect(feeds.end).not.toHaveBeenCalled();
  expect(state.send).toHaveBeenCalledTimes(2);
});
