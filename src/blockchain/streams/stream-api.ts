import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { anyObject, type Parse } from '../../validation/formats.js';
import { textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { Dialects } from '../dialects.js';
import {
  errorText,
  expectSuccess,
  notFound,
  parseAnswer,
  succeeded,
  unexpected,
  type Answer,
} from '../transport/answer.js';
import {
  DELETE,
  PATCH,
  pathSegment,
  POST,
  UpstreamHttp,
  type Request,
} from '../transport/upstream-http.js';
import {
  listenerBody,
  parseListener,
  streamBody,
  streamParser,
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
    return this.http.list('listStreams', '/eventstreams', streamParser(dialect), call);
  }

  async createStream(spec: StreamSpec & { suspended?: true }, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const body = { ...streamBody(spec, dialect), suspended: spec.suspended };
    const request = POST('createStream', '/eventstreams', body);
    return this.createOnce(request, call, streamParser(dialect), () => this.listStreams(call));
  }

  /** Restarts a running stream, which on evmconnect can lose the events that are queued in it. */
  async updateStream(id: string, spec: StreamSpec, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const request = PATCH('updateStream', at(id), streamBody(spec, dialect));
    return this.changeStream(request, call, (answer) => parseAnswer(answer, streamParser(dialect)));
  }

  deleteStream(id: string, call: Call): Promise<void> {
    return this.changeStream(DELETE('deleteStream', at(id)), call, expectDoneOrGone);
  }

  suspendStream(id: string, call: Call): Promise<void> {
    return this.changeStream(POST('suspendStream', `${at(id)}/suspend`, {}), call, expectSuccess);
  }

  resumeStream(id: string, call: Call): Promise<void> {
    return this.http.ask(POST('resumeStream', `${at(id)}/resume`, {}), call, expectSuccess);
  }

  /** Whether evmconnect hangs in stopping it. Only a restart of evmconnect ends that. */
  async isStuck(id: string, call: Call): Promise<boolean> {
    return (
      (await this.http.find('getStream', at(id), anyObject.parse, call))?.status === 'stopping'
    );
  }

  /** Newest first. @param limit a hint: there may be more */
  async listListeners(streamId: string, call: Call, limit?: number): Promise<Listener[]> {
    const path = (await this.dialects.current(call)).listenersPath(streamId, limit);
    const listeners = await this.http.list('listListeners', path, parseListener, call);
    return listeners.filter((listener) => listener.streamId === streamId);
  }

  getListener(id: string, call: Call): Promise<Listener | undefined> {
    return this.http.find('getListener', listenerAt(id), parseListener, call);
  }

  createListener(streamId: string, spec: ListenerSpec, call: Call): Promise<Listener> {
    const body = { ...listenerBody(spec), stream: streamId };
    const request = POST('createListener', '/subscriptions', body);
    return this.createOnce(request, call, parseListener, () => this.listListeners(streamId, call));
  }

  deleteListener(id: string, call: Call): Promise<void> {
    return this.http.ask(DELETE('deleteListener', listenerAt(id)), call, expectDoneOrGone);
  }

  /**
   * Changes only what is stored: a listener that runs goes on where it is. It takes a whole spec,
   * since after one failed write evmconnect refuses anything less until it restarts.
   */
  updateListener(id: string, spec: ListenerSpec, call: Call): Promise<void> {
    const request = PATCH('updateListener', listenerAt(id), listenerBody(spec));
    return this.http.ask(request, call, expectDoneOrGone);
  }

  private changeStream<T>(request: Request, call: Call, read: (answer: Answer) => T): Promise<T> {
    const bounded = { ...request, timeoutMs: STOP_TIMEOUT_MS };
    return this.http.retrying(request, call, async () =>
      read(await this.naming(() => this.http.exchange(bounded, call))),
    );
  }

  /** Most stores take a name twice, so look before repeating a request that may have worked. */
  private createOnce<T extends { name: string }>(
    request: Request,
    call: Call,
    parse: Parse<T>,
    list: () => Promise<T[]>,
  ): Promise<T> {
    const find = async (): Promise<T | undefined> =>
      (await list()).find(({ name }) => name === textAt(request.body, 'name'));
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
