import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { Dialects } from '../dialects.js';
import {
  errorText,
  expecting,
  expectingList,
  expectSuccess,
  notFound,
  succeeded,
  unexpected,
  unlessNotFound,
  type Answer,
} from '../transport/answer.js';
import { pathSegment, UpstreamHttp, type Request } from '../transport/upstream-http.js';
import {
  listenerBody,
  parseListener,
  streamBody,
  streamParser,
  type BlockListenerSpec,
  type Listener,
  type ListenerSpec,
  type Stream,
  type StreamSpec,
} from './records.js';

/** ethconnect answers 500 to the deletion of a listener or a stream that it does not have. */
const ALREADY_DELETED = /FFEC100039|FFEC100042/;
/** evmconnect never finishes stopping a stream whose queue is full, but stores the change first. */
const STOP_TIMEOUT_MS = 5000;

/** The blockchain connector's event streams and listeners. */
@Injectable()
export class StreamApi {
  /** evmconnect writes its table of stream names without a lock, and a clash would crash it. */
  private readonly naming = pLimit(1);

  constructor(
    private readonly http: UpstreamHttp,
    private readonly dialects: Dialects,
  ) {}

  async listStreams(call: Call): Promise<Stream[]> {
    const dialect = await this.dialects.current(call);
    const request: Request = { operation: 'listStreams', method: 'GET', path: '/eventstreams' };
    return this.http.ask(request, call, expectingList(streamParser(dialect)));
  }

  async createStream(spec: StreamSpec & { suspended?: true }, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const body = { ...streamBody(spec, dialect), suspended: spec.suspended };
    return this.createOnce(
      { operation: 'createStream', method: 'POST', path: '/eventstreams', body },
      call,
      streamParser(dialect),
      async () => (await this.listStreams(call)).find(({ name }) => name === spec.name),
    );
  }

  /** Restarts a running stream, which on evmconnect can lose the events that are queued in it. */
  async updateStream(id: string, spec: StreamSpec, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const body = streamBody(spec, dialect);
    const request: Request = { operation: 'updateStream', method: 'PATCH', path: at(id), body };
    return this.changeStream(request, call, expecting(streamParser(dialect)));
  }

  deleteStream(id: string, call: Call): Promise<void> {
    const request: Request = { operation: 'deleteStream', method: 'DELETE', path: at(id) };
    return this.changeStream(request, call, expectDoneOrGone);
  }

  suspendStream(id: string, call: Call): Promise<void> {
    const path = `${at(id)}/suspend`;
    const request: Request = { operation: 'suspendStream', method: 'POST', path, body: {} };
    return this.changeStream(request, call, expectSuccess);
  }

  resumeStream(id: string, call: Call): Promise<void> {
    const path = `${at(id)}/resume`;
    const request: Request = { operation: 'resumeStream', method: 'POST', path, body: {} };
    return this.http.ask(request, call, expectSuccess);
  }

  /** Whether evmconnect hangs in stopping it. Only a restart of evmconnect ends that. */
  isStuck(id: string, call: Call): Promise<boolean> {
    const read = expecting((body) => textAt(body, 'status') === 'stopping');
    return this.http.ask({ operation: 'getStream', method: 'GET', path: at(id) }, call, read);
  }

  /** Newest first. @param limit a hint: there may be more */
  async listListeners(streamId: string, call: Call, limit?: number): Promise<Listener[]> {
    const path = (await this.dialects.current(call)).listenersPath(streamId, limit);
    const request: Request = { operation: 'listListeners', method: 'GET', path };
    const listeners = await this.http.ask(request, call, expectingList(parseListener));
    return listeners.filter((listener) => listener.streamId === streamId);
  }

  getListener(id: string, call: Call): Promise<Listener | undefined> {
    const request: Request = { operation: 'getListener', method: 'GET', path: listenerAt(id) };
    return this.http.ask(request, call, unlessNotFound(expecting(parseListener)));
  }

  createListener(
    streamId: string,
    spec: ListenerSpec | BlockListenerSpec,
    call: Call,
  ): Promise<Listener> {
    const body = { ...listenerBody(spec), stream: streamId };
    return this.createOnce(
      { operation: 'createListener', method: 'POST', path: '/subscriptions', body },
      call,
      parseListener,
      async () => (await this.listListeners(streamId, call)).find(({ name }) => name === spec.name),
    );
  }

  deleteListener(id: string, call: Call): Promise<void> {
    const path = listenerAt(id);
    return this.http.ask(
      { operation: 'deleteListener', method: 'DELETE', path },
      call,
      expectDoneOrGone,
    );
  }

  /**
   * Changes only what is stored: a listener that runs goes on where it is. It takes a whole spec,
   * since after one failed write evmconnect refuses anything less until it restarts.
   */
  updateListener(id: string, spec: ListenerSpec, call: Call): Promise<void> {
    const [path, body] = [listenerAt(id), listenerBody(spec)];
    const request: Request = { operation: 'updateListener', method: 'PATCH', path, body };
    return this.http.ask(request, call, expectDoneOrGone);
  }

  private changeStream<T>(request: Request, call: Call, read: (answer: Answer) => T): Promise<T> {
    const bounded = { ...request, timeoutMs: STOP_TIMEOUT_MS };
    return this.http.retrying(request, call, async () =>
      read(await this.naming(() => this.http.exchange(bounded, call))),
    );
  }

  /** Most stores take a name twice, so look before repeating a request that may have worked. */
  private createOnce<T>(
    request: Request,
    call: Call,
    parse: (body: unknown) => T | undefined,
    find: () => Promise<T | undefined>,
  ): Promise<T> {
    const send = (): Promise<Answer> => this.http.exchange(request, call);
    return this.http.retrying(request, call, async (mayBeDone) => {
      const existing = mayBeDone ? await find() : undefined;
      if (existing) return existing;
      const answer = await (request.operation === 'createStream' ? this.naming(send) : send());
      // The stores that do refuse a name twice: another replica was quicker.
      const created = succeeded(answer) ? parse(answer.body) : await find();
      if (!created) throw unexpected(answer);
      return created;
    });
  }
}

function at(streamId: string): string {
  return `/eventstreams/${pathSegment(streamId)}`;
}

function listenerAt(id: string): string {
  return `/subscriptions/${pathSegment(id)}`;
}

function expectDoneOrGone(answer: Answer): void {
  const code = textAt(answer.body, 'code') ?? errorText(answer);
  if (!notFound(answer) && !ALREADY_DELETED.test(code)) expectSuccess(answer);
}
