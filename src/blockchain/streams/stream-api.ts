import { Injectable } from '@nestjs/common';
import { signatureOf, type AbiEntry } from '../../erc1155/abi.js';
import type { Address, Block } from '../../erc1155/values.js';
import { isList, isObject, textAt, valueAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import type { Delivery, Dialect } from '../dialect.js';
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

export interface Stream extends Delivery {
  id: string;
  name: string;
}

export type StreamSpec = Pick<Stream, 'name' | 'batchSize' | 'batchTimeoutMs'>;

export interface Listener {
  id: string;
  name: string;
  streamId?: string;
  /** How far it has scanned, less evmconnect's margin for forks. Only `getListener` has it. */
  block?: number;
  catchingUp: boolean;
  /** The signatures of the methods whose arguments it reports. Only evmconnect tells. */
  methods?: string[];
}

export interface ListenerSpec {
  name: string;
  address: Address;
  event: AbiEntry;
  methods: AbiEntry[];
  fromBlock: Block;
}

/** ethconnect answers 500 to the deletion of a listener or a stream that it does not have. */
const ALREADY_DELETED = /FFEC100039|FFEC100042/;

/** The blockchain connector's event streams and listeners. */
@Injectable()
export class StreamApi {
  constructor(
    private readonly http: UpstreamHttp,
    private readonly dialects: Dialects,
  ) {}

  async listStreams(call: Call): Promise<Stream[]> {
    const dialect = await this.dialects.current(call);
    const request: Request = { operation: 'listStreams', method: 'GET', path: '/eventstreams' };
    return this.http.ask(request, call, expectingList(streamParser(dialect)));
  }

  async createStream(spec: StreamSpec, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const body = streamBody(spec, dialect);
    return this.createOnce(
      { operation: 'createStream', method: 'POST', path: '/eventstreams', body },
      call,
      streamParser(dialect),
      async () => (await this.listStreams(call)).find(({ name }) => name === spec.name),
    );
  }

  /** Restarts the stream, which on evmconnect can lose the events that are queued in it. */
  async updateStream(id: string, spec: StreamSpec, call: Call): Promise<Stream> {
    const dialect = await this.dialects.current(call);
    const path = `/eventstreams/${pathSegment(id)}`;
    const body = streamBody(spec, dialect);
    const request: Request = { operation: 'updateStream', method: 'PATCH', path, body };
    return this.http.ask(request, call, expecting(streamParser(dialect)));
  }

  deleteStream(id: string, call: Call): Promise<void> {
    const path = `/eventstreams/${pathSegment(id)}`;
    return this.http.ask({ operation: 'deleteStream', method: 'DELETE', path }, call, expectGone);
  }

  /** Newest first. @param limit a hint: there may be more */
  async listListeners(streamId: string, call: Call, limit?: number): Promise<Listener[]> {
    const path = (await this.dialects.current(call)).listenersPath(streamId, limit);
    const request: Request = { operation: 'listListeners', method: 'GET', path };
    const listeners = await this.http.ask(request, call, expectingList(parseListener));
    return listeners.filter((listener) => listener.streamId === streamId);
  }

  getListener(id: string, call: Call): Promise<Listener | undefined> {
    const path = `/subscriptions/${pathSegment(id)}`;
    const request: Request = { operation: 'getListener', method: 'GET', path };
    return this.http.ask(request, call, unlessNotFound(expecting(parseListener)));
  }

  createListener(streamId: string, spec: ListenerSpec, call: Call): Promise<Listener> {
    const body = { ...spec, stream: streamId, fromBlock: spec.fromBlock.toString() };
    return this.createOnce(
      { operation: 'createListener', method: 'POST', path: '/subscriptions', body },
      call,
      parseListener,
      async () => (await this.listListeners(streamId, call)).find(({ name }) => name === spec.name),
    );
  }

  deleteListener(id: string, call: Call): Promise<void> {
    const path = `/subscriptions/${pathSegment(id)}`;
    return this.http.ask({ operation: 'deleteListener', method: 'DELETE', path }, call, expectGone);
  }

  /** Restarts the stream, as `updateStream` does. */
  resetListener(id: string, fromBlock: bigint, call: Call): Promise<void> {
    const path = `/subscriptions/${pathSegment(id)}/reset`;
    const body = { fromBlock: fromBlock.toString() };
    const request: Request = { operation: 'resetListener', method: 'POST', path, body };
    return this.http.ask(request, call, expectSuccess);
  }

  /** Most stores take a name twice, so look before repeating a request that may have worked. */
  private createOnce<T>(
    request: Request,
    call: Call,
    parse: (body: unknown) => T | undefined,
    find: () => Promise<T | undefined>,
  ): Promise<T> {
    return this.http.retrying(request, call, async (mayBeDone) => {
      const existing = mayBeDone ? await find() : undefined;
      if (existing) return existing;
      const answer = await this.http.exchange(request, call);
      // The stores that do refuse a name twice: another replica was quicker.
      const created = succeeded(answer) ? parse(answer.body) : await find();
      if (!created) throw unexpected(answer);
      return created;
    });
  }
}

function streamBody({ name, batchSize, batchTimeoutMs }: StreamSpec, dialect: Dialect): object {
  return {
    name,
    type: 'websocket',
    errorHandling: 'block',
    inputs: true,
    timestamps: true,
    batchSize,
    batchTimeoutMS: batchTimeoutMs,
    ...dialect.streamFields(name),
  };
}

function streamParser(dialect: Dialect): (body: unknown) => Stream | undefined {
  return (body) => {
    const id = textAt(body, 'id');
    if (!isObject(body) || !id) return undefined;
    return { id, name: textAt(body, 'name') ?? '', ...dialect.readDelivery(body) };
  };
}

function parseListener(body: unknown): Listener | undefined {
  const id = textAt(body, 'id');
  if (!id) return undefined;
  const block = valueAt(body, 'checkpoint', 'block');
  const methods = valueAt(body, 'options', 'methods');
  return {
    id,
    methods: isList(methods) ? methods.flatMap((method) => signatureOf(method) ?? []) : undefined,
    name: textAt(body, 'name') ?? '',
    streamId: textAt(body, 'stream'),
    block: typeof block === 'number' ? block : undefined,
    catchingUp: valueAt(body, 'catchup') === true || valueAt(body, 'synchronized') === false,
  };
}

function expectGone(answer: Answer): void {
  if (succeeded(answer) || notFound(answer)) return;
  const code = textAt(answer.body, 'code') ?? errorText(answer);
  if (!ALREADY_DELETED.test(code)) throw unexpected(answer);
}
