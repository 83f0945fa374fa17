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
  Querystring: { limit?: string; after?: string };
}

export function newestFirst<T extends { id: string }>(
  items: Iterable<T>,
  { limit, after }: Limited['Querystring'] = {},
): T[] {
  const all = [...items].reverse();
  return all
    .slice(all.findIndex(({ id }) => id === after) + 1)
    .slice(0, Number(limit) || undefined);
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
  async function firstBlock({
    fromBlock = 'latest',
    stream,
  }: ListenerRequest): Promise<number | undefined> {
    if (fromBlock !== 'latest') return Number(fromBlock);
    return streamOf(stream).isSuspended ? undefined : provider.getBlockNumber();
  }
  function claimName(name: string | undefined, by?: Stream): void {
    if ([...streams.values()].some((one) => one !== by && one.request.name === name)) {
      throw new Refusal(409, `FF21047: Duplicate event stream name '${String(name)}'`);
    }
  }

  app.get('/eventstreams', () => newestFirst(streams.values()));
  app.post<{ Body: StreamRequest }>('/eventstreams', ({ body }) => {
    claimName(body.name);
    const stream = new Stream(body, provider, topics);
    streams.set(stream.id, stream);
    return stream.toJSON();
  });
  app.patch<ById & { Body: Partial<StreamRequest> }>('/eventstreams/:id', ({ params, body }) => {
    const stream = streamOf(params.id);
    claimName(body.name, stream);
    stream.request = { ...stream.request, ...body };
    return stream.toJSON();
  });
  app.get<ById>('/eventstreams/:id', ({ params }) => streamOf(params.id).toJSON());
  app.post<ById>('/eventstreams/:id/suspend', ({ params }) => {
    streamOf(params.id).suspend();
    return {};
  });
  app.post<ById>('/eventstreams/:id/resume', async ({ params }) => {
    const stream = streamOf(params.id);
    const head = await provider.getBlockNumber();
    for (const listener of stream.listeners.values()) listener.nextBlock ??= head;
    stream.resume();
    return {};
  });
  app.delete<ById>('/eventstreams/:id', ({ params }, reply) => {
    streams.get(params.id)?.suspend();
    streams.delete(params.id);
    return reply.status(204).send();
  });
  app.get<ById & Limited>('/eventstreams/:id/listeners', ({ params, query }) =>
    newestFirst(streams.get(params.id)?.listeners.values() ?? [], query),
  );

  app.get('/subscriptions', () => newestFirst(allListeners()));
  app.post<{ Body: ListenerRequest }>('/subscriptions', async ({ body }) => {
    if ('type' in body) throw new Refusal(400, 'the sandbox has no listeners for blocks');
    const listener = new Listener(body, await firstBlock(body));
    streamOf(body.stream).listeners.set(listener.id, listener);
    return listener.toJSON();
  });
  app.get<ById>('/subscriptions/:id', ({ params }) => {
    const listener = listenerOf(params.id);
    const { isSuspended } = streamOf(listener.request.stream);
    return { ...listener.toJSON(), checkpoint: isSuspended ? undefined : listener.checkpoint };
  });
  app.patch<ById & { Body: Partial<ListenerRequest> }>('/subscriptions/:id', ({ params, body }) => {
    const listener = listenerOf(params.id);
    Object.assign(listener.request, body);
    return listener.toJSON();
  });
  app.delete<ById>('/subscriptions/:id', ({ params }, reply) => {
    streamOf(listenerOf(params.id).request.stream).listeners.delete(params.id);
    return reply.status(204).send();
  });

  app.addHook('onClose', (_, done) => {
    for (const stream of streams.values()) stream.suspend();
    done();
  });
}
