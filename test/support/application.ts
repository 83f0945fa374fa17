// An application of core, which subscribes to its confirmations in batches.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { listenOnLoopback, type Api, type Json } from './http.js';

function subscribe(core: Api, transport: string, options: object) {
  return core.ok('POST', '/subscriptions', {
    name: transport,
    transport,
    filter: { events: '^token_(pool|transfer|approval)_confirmed$' },
    options: { firstEvent: 'oldest', batch: true, readAhead: 50, ...options },
  });
}

/** The socket ends when core does. */
export async function subscribeBySocket(
  core: Api,
  batchTimeout: string,
  onEvent: (event: Json) => void,
) {
  await subscribe(core, 'websockets', { batchTimeout });
  const socket = new WebSocket(`ws://${new URL(core.url).host}/ws`).on('error', () => undefined);
  socket.on('message', (bytes) => {
    const { id, events, subscription } = JSON.parse(String(bytes));
    events.forEach(onEvent);
    socket.send(JSON.stringify({ type: 'ack', id, subscription }));
  });
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: 'start', namespace: 'default', name: 'websockets' }));
}

export async function subscribeByWebhook(
  core: Api,
  batchTimeout: string,
  onEvent: (event: Json) => void,
) {
  const server = createServer(async (request, response) => {
    ((await json(request)) as Json[]).forEach(onEvent);
    response.setHeader('content-type', 'application/json').end('{}');
  }).unref();
  await subscribe(core, 'webhooks', {
    batchTimeout,
    url: `http://127.0.0.1:${await listenOnLoopback(server)}`,
  });
}
