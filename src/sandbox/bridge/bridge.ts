import type { JsonRpcProvider } from 'ethers';
import { fastify } from 'fastify';
import { WebSocketServer, type WebSocket } from 'ws';
import { messageOf } from '../../validation/invalid-input.js';
import { Ledger, type Message } from './ledger.js';
import { Refusal } from './refusal.js';
import { newestFirst, Store, type Limited } from './store.js';

export interface Bridge {
  url: string;
  ledger: Ledger;
  store: Store;
  sockets: WebSocketServer;
  stop(): Promise<void>;
}

/**
 * As much of evmconnect's protocol as the connector uses, over a real chain. It keeps everything
 * in memory and trusts its callers, so it binds to loopback and is only for trying things out.
 */
export async function startBridge(provider: JsonRpcProvider): Promise<Bridge> {
  const app = fastify({
    forceCloseConnections: true,
    bodyLimit: 64 * 1024 * 1024,
    routerOptions: { maxParamLength: 8192 },
  });
  const store = new Store();
  const wantingReplies = new Set<WebSocket>();
  const ledger = new Ledger(provider, ({ id, status, transactionHash, receipt }) => {
    const type = status === 'Succeeded' ? 'TransactionSuccess' : 'TransactionFailure';
    const { protocolId } = receipt ?? {};
    const reply = { headers: { requestId: id, type }, status, protocolId, transactionHash };
    for (const socket of wantingReplies) socket.send(JSON.stringify(reply));
  });

  app.setNotFoundHandler(() => {
    throw new Refusal(404, 'FF00167: Not found');
  });
  app.setErrorHandler((error, _, reply) => {
    const { status = 500, submissionRejected } = error instanceof Refusal ? error : {};
    return reply.status(status).send({ error: messageOf(error), submissionRejected });
  });

  app.get('/status', () => ({ up: true }));
  app.post<{ Body: Message }>('/', async ({ body }, reply) => {
    const { type } = body.headers;
    if (type === 'Query') return reply.status(202).send(await ledger.query(body));
    if (type === 'SendTransaction') return reply.status(202).send(await ledger.send(body));
    if (type === 'TransactionReceipt' && body.includeLogs)
      return reply.status(202).send(await ledger.receiptOf(body));
    throw new Refusal(400, `FF21023: Unsupported request type: ${type}`);
  });
  app.get<Limited>('/transactions', ({ query }) =>
    newestFirst(ledger.transactions.values(), query),
  );
  app.get<{ Params: { id: string } }>('/transactions/:id', ({ params }) => {
    // evmconnect decodes a path twice.
    const transaction = ledger.transactions.get(decodeURIComponent(params.id));
    if (!transaction) throw new Refusal(404, `FF21067: Transaction '${params.id}' not found`);
    return transaction;
  });
  store.serve(app, provider);

  const sockets = new WebSocketServer({ server: app.server, path: '/ws' });
  sockets.on('connection', (socket) => {
    socket.on('error', () => socket.terminate()).on('close', () => wantingReplies.delete(socket));
    socket.on('message', (bytes: Buffer) => {
      if (bytes.includes('listenreplies')) wantingReplies.add(socket);
    });
  });

  return {
    url: await app.listen({ host: '127.0.0.1', port: 0 }),
    ledger,
    store,
    sockets,
    async stop(): Promise<void> {
      for (const socket of sockets.clients) socket.terminate();
      await app.close();
    },
  };
}
