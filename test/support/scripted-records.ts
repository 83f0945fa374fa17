import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { CHECKPOINT_GAP } from '../../src/blockchain/streams/margins.js';
import { signatureOf } from '../../src/erc1155/abi.js';
import { parseLocator } from '../../src/erc1155/locator.js';
import type { Address } from '../../src/erc1155/values.js';
import { newPoolRecord, startingAt } from '../../src/store/pool-records.js';
import { formatRecord, parseRecord } from '../../src/store/record-codecs.js';
import { subscriptionOf } from '../../src/store/subscriptions.js';
import type { Json, Reply } from './http.js';
import type { UpstreamKind } from './real-programs.js';

export interface Seen {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: Json;
}

const OUTPUTS: Record<string, unknown> = {
  supportsInterface: true,
  uri: 'uri://{id}',
  balanceOf: '5',
};

/** The streams, listeners and transactions of a scripted blockchain connector, and its answers. */
export class ScriptedRecords {
  readonly streams = new Map<string, Json>();
  readonly listeners = new Map<string, Json>();
  /** evmconnect's transactions, or ethconnect's replies. */
  readonly transactions = new Map<string, Json>();
  keepTransactions = true;
  /** Each event makes a block. */
  private head = 0;
  private listenerCount = 0;

  constructor(readonly kind: UpstreamKind) {}

  wipe() {
    for (const records of [this.streams, this.listeners, this.transactions]) records.clear();
  }

  /** With the defaults, and in the spelling, of the connector that it stands for. */
  addStream(request: Json, id: string = randomUUID()) {
    const { batchSize = 50, batchTimeoutMS = 5000, errorHandling = 'block' } = request;
    const evm = {
      retryTimeout: '30s',
      blockedRetryDelay: '30s',
      batchTimeout: `${batchTimeoutMS}ms`,
    };
    const stream = {
      ...(this.isEvm && evm),
      ...request,
      id,
      batchSize,
      batchTimeoutMS,
      errorHandling,
    };
    this.streams.set(id, stream);
    return stream;
  }

  /** evmconnect's ids sort in the order of their making, and ethconnect's do not. */
  addListener({ methods, ...request }: Json) {
    const serial = String(++this.listenerCount).padStart(8, '0');
    const listener = {
      ...request,
      id: this.isEvm ? `${serial}${randomUUID().slice(8)}` : `sb-${randomUUID()}`,
      created: new Date().toISOString(),
      ...(this.isEvm && { options: { methods } }),
    };
    this.listeners.set(listener.id, listener);
    return listener;
  }

  /** The record of a pool whose history has been read, in the namespace of `topic`. */
  addPool(topic: string, poolLocator: string, poolData: string) {
    const pool = parseLocator(poolLocator);
    const subscription = subscriptionOf(pool.address as Address, { pool, poolData });
    const record = newPoolRecord(subscription, 'activated', startingAt(0));
    const { name } = formatRecord({ ...record, cursors: [] });
    this.addListener({ stream: this.streamNamed(`${topic}|records`).id, name, fromBlock: '0' });
  }

  /** Without the marks of receipts and the edges of batches, which are written in their own time. */
  get readingStreams(): Json[] {
    return [...this.streams.values()].filter(({ name }) => !/^fft-receipts:|\|edges$/.test(name));
  }

  listenersNamed(part: string): Json[] {
    return [...this.listeners.values()].filter(({ name }) => name.includes(part));
  }

  /** A pool's records, or its five listeners. */
  listenersOf(poolLocator: string): Json[] {
    const parts = [`:${poolLocator}:`, `|${encodeURIComponent(poolLocator)}|`];
    return parts.flatMap((part) => this.listenersNamed(part));
  }

  streamNamed(name: string): Json {
    return [...this.streams.values()].find((stream) => stream.name === name);
  }

  /** The records of pools on evmconnect, oldest first, each with its listener's id. */
  get pools() {
    return this.listenersNamed('pool|').flatMap(({ id, name }) => {
      const record = parseRecord({ name, fromBlock: 0 });
      return record?.kind === 'pool' && record.owner.pool ? { ...record, id: String(id) } : [];
    });
  }

  /** The listener of a running stream that follows a contract for the namespace of `topic`. */
  liveListener(topic: string): Json {
    return this.listenersNamed('live|').find(({ stream }) => {
      const { name = '', suspended } = this.streams.get(stream) ?? {};
      return name.startsWith(`${topic}|follow|`) && !suspended;
    });
  }

  /** The fields by which an event says that it is from `listener`. */
  senderOf(listener: Json) {
    return {
      subId: listener.id,
      ...(this.isEvm && { listenerName: listener.name, streamId: listener.stream }),
    };
  }

  /** An event as `listener` would report it, each in a new block. One without an id is not named. */
  event(listener: Json, data: Json, overrides: object = {}) {
    const block = ++this.head;
    return {
      ...(listener.id && this.senderOf(listener)),
      address: listener.address,
      signature: signatureOf(listener.event),
      blockNumber: String(block),
      transactionIndex: this.isEvm ? '26' : '0x1a',
      transactionHash: `0x${block.toString(16).padStart(64, '0')}`,
      logIndex: '3',
      timestamp: this.isEvm ? '2026-01-02T03:04:05Z' : '1767323045',
      data,
      inputArgs: { data: '0x00' },
      ...overrides,
    };
  }

  answer({ method, url, body }: Seen): Reply {
    const { pathname, searchParams } = new URL(url, 'http://upstream');
    const [, collection, id = '', action] = pathname.split('/').map(decodeURIComponent);
    const route = [method, collection, id && ':id', action].filter(Boolean).join(' ');
    const newestFirst = (items: Iterable<Json>) =>
      [...items].reverse().slice(0, (this.isEvm && Number(searchParams.get('limit'))) || undefined);

    switch (route) {
      case 'POST':
        if (body.headers.type === 'TransactionReceipt')
          return { status: 500, body: { error: 'FF23012: Receipt not available' } };
        return body.headers.type === 'Query' ? this.query(body) : this.send(body);
      case 'GET status':
        return ok(this.isEvm ? { up: true } : { ok: true });
      case 'GET eventstreams':
        return ok(newestFirst(this.streams.values()));
      case 'POST eventstreams':
        return ok(this.addStream(body));
      case 'PATCH eventstreams :id':
        return ok(this.addStream({ suspended: this.streams.get(id)?.suspended, ...body }, id));
      case 'POST eventstreams :id resume':
      case 'POST eventstreams :id suspend':
        return ok(this.addStream({ ...this.streams.get(id), suspended: action === 'suspend' }, id));
      case 'GET eventstreams :id':
        return this.found(this.streams.get(id), 'FF21045', 'FFEC100042');
      case 'DELETE eventstreams :id':
        this.streams.delete(id);
        for (const one of this.listeners.values())
          if (one.stream === id) this.listeners.delete(one.id);
        return { status: 204, body: undefined };
      case 'GET subscriptions':
        return ok(newestFirst(this.listeners.values()));
      case 'POST subscriptions':
        return { status: this.isEvm ? 200 : 201, body: this.addListener(body) };
      case 'GET subscriptions :id':
        return this.found(this.withCheckpoint(this.listeners.get(id)), 'FF21046', 'FFEC100039');
      case 'DELETE subscriptions :id':
        this.listeners.delete(id);
        return { status: 204, body: undefined };
    }
    if (this.isEvm) {
      if (route === 'GET eventstreams :id listeners') {
        return ok(newestFirst([...this.listeners.values()].filter(({ stream }) => stream === id)));
      }
      if (route === 'PATCH subscriptions :id') {
        const [listener, { name, fromBlock }] = [this.listeners.get(id), body];
        return this.found(listener && Object.assign(listener, { name, fromBlock }), 'FF21046', '');
      }
      if (route === 'GET transactions') {
        const all = [...this.transactions.values()];
        const end = all.findIndex((one) => one.id === searchParams.get('after'));
        return ok(newestFirst(end < 0 ? all : all.slice(0, end)));
      }
      if (route === 'GET transactions :id') {
        return this.found(this.transactions.get(decodeURIComponent(id)), 'FF21067', '');
      }
    } else {
      if (route === 'GET reply :id') return this.found(this.transactions.get(id), '', 'FFEC100085');
      if (route === 'GET replies') return this.replies(searchParams);
    }
    return this.found(undefined, 'FF00167', 'FFEC100126');
  }

  private get isEvm() {
    return this.kind === 'evmconnect';
  }

  /** On evmconnect, one that runs has always scanned up to the head. */
  private withCheckpoint(listener: Json): Json {
    if (!listener || !this.isEvm || this.streams.get(listener.stream)?.suspended) return listener;
    const first = Number(listener.fromBlock);
    const block = Number.isNaN(first) ? this.head : Math.max(this.head - CHECKPOINT_GAP, first);
    return { ...listener, checkpoint: { block } };
  }

  private query({ method }: Json): Reply {
    return { status: this.isEvm ? 202 : 200, body: { output: OUTPUTS[method.name] } };
  }

  private send(message: Json): Reply {
    const { id = randomUUID() } = message.headers;
    const remembers = this.isEvm || message.acktype === 'receipt';
    if (this.transactions.has(id) && remembers)
      return { status: 409, body: { error: 'not unique' } };
    const record = this.isEvm ? { id, status: 'Pending' } : { ...message, receivedAt: Date.now() };
    if (remembers && this.keepTransactions) this.transactions.set(id, record);
    return { status: this.isEvm ? 202 : 200, body: { id } };
  }

  /** As ethconnect's memory store: ten at a time, and neither a limit nor a skip of 0. */
  private replies(query: URLSearchParams): Reply {
    if (query.get('limit') || query.get('skip') === '0')
      return { status: 400, body: { error: 'bad' } };
    return ok(
      [...this.transactions.values()]
        .reverse()
        .slice(Number(query.get('skip')))
        .slice(0, 10),
    );
  }

  private found(record: Json, evmconnectCode: string, ethconnectCode: string): Reply {
    const error = this.isEvm ? { error: `${evmconnectCode}: not found` } : { code: ethconnectCode };
    return record ? ok(record) : { status: 404, body: error };
  }
}

function ok(body: Json): Reply {
  return { status: 200, body };
}
