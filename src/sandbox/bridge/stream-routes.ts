import type { JsonRpcProvider } from 'ethers';
import type { FastifyInstance } from 'fastify';
import { Listener, type ListenerRequest } from './listener.js';
import { Refusal } from './refusal.js';
import { Stream, type StreamRequest } from './stream.js';
import type { Topics } from './topics.js';

interface ById {
  Params: { id: string };
}

export interface Limited {
  Querystring: { limit?: string };
}

export function newestFirst<T>(items: Iterable<T>, { limit }: Limited['Querystring'] = {}): T[] {
  return [...items].reverse().slice(0, Number(limit) || undefined);
}

export function serveStreams(
  app: FastifyInstance,
  provider: JsonRpcProvider,
  topics: Topics,
): void {
  const streams = new Map<string, Stream>();
  const allListeners = (): Listener[] =>
    [...streams.values()].flatMap(({ listeners }) => [...listeners.values()]);

  function streamOf(id: string): Stream {
    const stream = streams.get(id);
    if (!stream) throw new Refusal(404, `FF21045: Event stream '${id}' not found`);
    return stream;
  }
  function listenerOf(id: string): Listener {
    const listener = allListeners().find((one) => one.id === id);
    if (!listener) throw new Refusal(404, `FF21046: Event listener '${id}' not found`);
    return listener;
  }
  async function firstBlock(fromBlock = 'latest'): Promise<number> {
    return fromBlock === 'latest' ? provider.getBlockNumber() : Number(fromBlock);
  }

  app.get('/eventstreams', () => newestFirst(streams.values()));
  app.post<{ Body: StreamRequest }>('/eventstreams', ({ body }) => {
    if ([...streams.values()].some(({ request }) => request.name === body.name)) {
      throw new Refusal(409, `FF21047: Duplicate event stream name '${body.name}'`);
    }
    const stream = new Stream(body, provider, topics);
    streams.set(stream.id, stream);
    return stream.toJSON();
  });
  app.patch<ById & { Body: Partial<StreamRequest> }>('/eventstreams/:id', ({ params, body }) => {
    const stream = streamOf(params.id);
    stream.request = { ...stream.request, ...body };
    return stream.toJSON();
  });
  app.delete<ById>('/eventstreams/:id', ({ params }, reply) => {
    streams.get(params.id)?.stop();
    streams.delete(params.id);
    return reply.status(204).send();
  });
  app.get<ById & Limited>('/eventstreams/:id/listeners', ({ params, query }) =>
    newestFirst(streams.get(params.id)?.listeners.values() ?? [], query),
  );

  app.get('/subscriptions', () => newestFirst(allListeners()));
  app.post<{ Body: ListenerRequest }>('/subscriptions', async ({ body }) => {
    const listener = new Listener(body, await firstBlock(body.fromBlock));
    streamOf(body.stream).listeners.set(listener.id, listener);
    return listener.toJSON();
  });
  app.get<ById>('/subscriptions/:id', ({ params }) => listenerOf(params.id).toJSON());
  app.delete<ById>('/subscriptions/:id', ({ params }, reply) => {
    streamOf(listenerOf(params.id).request.stream).listeners.delete(params.id);
    return reply.status(204).send();
  });
  app.post<ById & { Body: { fromBlock?: string } }>(
    '/subscriptions/:id/reset',
    async ({ params, body }) => {
      const listener = listenerOf(params.id);
      listener.nextBlock = await firstBlock(body.fromBlock ?? listener.request.fromBlock);
      return listener.toJSON();
    },
  );

  app.addHook('onClose', (_, done) => {
    for (const stream of streams.values()) stream.stop();
    done();
  });
}
