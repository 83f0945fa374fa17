import { randomUUID } from 'node:crypto';
import type { JsonRpcProvider } from 'ethers';
import type { FastifyInstance } from 'fastify';
import { Refusal } from './refusal.js';

export interface Stream {
  id: string;
  name: string;
  batchTimeoutMS?: number;
  suspended?: boolean;
}

export interface Listener {
  id: string;
  stream: string;
  fromBlock?: string;
  checkpoint: { block: number };
}

interface Route<Body = never> {
  Params: { id: string };
  Body: Body;
}

export interface Limited {
  Querystring: { limit?: string; after?: string };
}

export function newestFirst<T extends { id: string }>(
  items: Iterable<T>,
  { limit, after }: Limited['Querystring'] = {},
): T[] {
  const all = [...items].reverse();
  const start = all.findIndex(({ id }) => id === after) + 1;
  return all.slice(start, start + (Number(limit) || Infinity));
}

/** evmconnect's streams and listeners. They deliver nothing, since the sandbox reads from its node. */
export class Store {
  readonly streams = new Map<string, Stream>();
  readonly listeners = new Map<string, Listener>();
  private count = 0;

  listenersOf(streamId: string): Listener[] {
    return [...this.listeners.values()].filter(({ stream }) => stream === streamId);
  }

  serve(app: FastifyInstance, provider: JsonRpcProvider): void {
    const { streams, listeners } = this;
    app.get('/eventstreams', () => newestFirst(streams.values()));
    app.post<Route<Stream>>('/eventstreams', ({ body }) => this.put({ ...body, id: randomUUID() }));
    app.get<Route>('/eventstreams/:id', ({ params }) => found(streams, params.id));
    app.patch<Route<Stream>>('/eventstreams/:id', ({ params, body }) =>
      this.put({ ...found(streams, params.id), ...body }),
    );
    for (const action of ['suspend', 'resume']) {
      app.post<Route>(`/eventstreams/:id/${action}`, ({ params }) =>
        this.put({ ...found(streams, params.id), suspended: action === 'suspend' }),
      );
    }
    app.delete<Route>('/eventstreams/:id', ({ params }) => {
      for (const { id } of this.listenersOf(params.id)) listeners.delete(id);
      return streams.delete(params.id);
    });
    app.get<Route & Limited>('/eventstreams/:id/listeners', ({ params, query }) =>
      newestFirst(this.listenersOf(params.id), query),
    );

    app.post<Route<Listener>>('/subscriptions', async ({ body }) => {
      if ('type' in body) throw new Refusal(400, 'the sandbox has no listeners for blocks');
      const { fromBlock = 'latest', stream } = body;
      const block = fromBlock === 'latest' ? await provider.getBlockNumber() : Number(fromBlock);
      found(streams, stream);
      // In the order of their making, as evmconnect's are.
      const id = `${String(++this.count).padStart(8, '0')}${randomUUID().slice(8)}`;
      const listener = { ...body, id, created: new Date().toISOString(), checkpoint: { block } };
      listeners.set(id, listener);
      return listener;
    });
    app.get<Route>('/subscriptions/:id', ({ params }) => found(listeners, params.id));
    app.patch<Route<Listener>>('/subscriptions/:id', ({ params, body }) =>
      Object.assign(found(listeners, params.id), body),
    );
    app.delete<Route>('/subscriptions/:id', ({ params }) => listeners.delete(params.id));
  }

  private put(stream: Stream): Stream {
    const { id, name, batchTimeoutMS = 5000 } = stream;
    if ([...this.streams.values()].some((one) => one.name === name && one.id !== id))
      throw new Refusal(409, `FF21047: Duplicate event stream name '${name}'`);
    const stored = { ...stream, status: 'started', batchTimeout: `${batchTimeoutMS}ms` };
    this.streams.set(id, stored);
    return stored;
  }
}

function found<T>(all: Map<string, T>, id: string): T {
  const one = all.get(id);
  if (!one) throw new Refusal(404, `FF21045: '${id}' not found`);
  return one;
}
