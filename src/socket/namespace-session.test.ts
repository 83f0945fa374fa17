import { pino } from 'pino';
import { Subject } from 'rxjs';
import { expect, test, vi } from 'vitest';
import type { FeedEvent } from '../blockchain/streams/event-feed.js';
import type { Client } from './client.js';
import { NamespaceSession, type SessionServices } from './namespace-session.js';

test('a client that stays silent loses the stream to other replicas, and its late ack still counts', async () => {
  const feed = new Subject<FeedEvent>();
  const event = { data: { data: '', blockchain: { info: { blockNumber: '1' } } } };
  const services = {
    streams: { ensure: async () => ({ id: '1', name: 'token/ns' }), needsRetuning: () => false },
    feed: { listen: () => feed },
    translator: { translate: async () => [event] },
    lateAcks: { check: vi.fn() },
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
  const copy = () => ({ bytes: Buffer.from('batch 1'), events: [], ack: vi.fn() });

  session.join(client, { kind: 'consumer', autoack: false });
  await vi.waitFor(() => expect(feed.observed).toBe(true));
  feed.next({ kind: 'batch', batch: copy() });
  await vi.waitFor(() => expect(state.send).toHaveBeenCalledTimes(2));

  state.silentMs = 20_000;
  session.review();
  expect(feed.observed).toBe(false);

  state.silentMs = 0;
  session.ack(client, state.send.mock.calls[1]?.[0].id);
  session.review();
  const redelivered = copy();
  feed.next({ kind: 'batch', batch: redelivered });
  expect(redelivered.ack).toHaveBeenCalledOnce();
  expect(state.send).toHaveBeenCalledTimes(2);
});
