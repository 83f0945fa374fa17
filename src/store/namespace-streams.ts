import { Injectable } from '@nestjs/common';
import AsyncLock from 'async-lock';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import type { Stream, StreamSpec } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Settings } from '../config/settings.js';
import { groupBy } from '../plumbing/group-by.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { LegacyStreams } from './legacy-streams.js';
import {
  MAX_NAMESPACES,
  SEPARATOR,
  streamName,
  type Namespace,
  type NamespaceView,
} from './namespace-view.js';
import { RecordList } from './record-list.js';

/** Large, because evmconnect writes the checkpoint of every listener after each batch. */
const NEW_STREAM = { batchSize: 500, batchTimeoutMs: 10 };
const LISTS = ['records', 'creations', 'edges'] as const;
type ListKind = (typeof LISTS)[number];
const SLOWEST_REDELIVERY_MS = 1000;
const NEEDS_EVMCONNECT =
  'RPC_URL needs evmconnect, and this is ethconnect, which numbers logs its own way, so that core would count transfers twice: unset it';

export function tooManyNamespaces(): InvalidInput {
  return new InvalidInput(`namespace would be one more than the limit of ${MAX_NAMESPACES}`);
}

/** Finds and makes a namespace's streams in the blockchain connector. */
@Injectable()
export class NamespaceStreams {
  /** By namespace. The default would refuse a caller once a thousand wait. */
  private readonly lock = new AsyncLock({ maxPending: Infinity });
  /** By stream id, so that all code of a process has the same. */
  private readonly lists = new LRUCache<string, RecordList>({ max: 3 * MAX_NAMESPACES });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly dialects: Dialects,
    private readonly legacy: LegacyStreams,
    replies: ReplyFeed,
  ) {
    replies.interruptions.subscribe(() => this.lists.forEach((list) => list.outdate()));
  }

  async find(namespace: string, call: Call): Promise<NamespaceView> {
    return this.among(await this.api.listStreams(call), namespace);
  }

  /** Whichever replica core is connected to, if any. */
  async findAll(call: Call): Promise<Namespace[]> {
    const streams = await this.api.listStreams(call);
    const from = `${this.settings.topic}/`.length;
    const mains = this.mainsAmong(streams);
    return mains.map((main) => ({ ...this.among(streams, main.name.slice(from)), main }));
  }

  among(streams: Stream[], namespace: string): NamespaceView {
    const name = `${this.settings.topic}/${namespace}`;
    const own = streams.filter((one) => one.name.startsWith(name + SEPARATOR));
    const byKind = groupBy(own, (one) => one.name.slice(name.length).split(SEPARATOR)[1]);
    const take = (kind: string): Stream[] => byKind.get(kind)?.splice(0) ?? [];
    // ethconnect allows a name twice. Lists are newest first, so the last is the original.
    const main = streams.findLast((one) => one.name === name);
    const [records, creations, edges] = LISTS.map((kind) => take(kind).at(-1)).map(
      (stream) => stream && this.listOn(stream),
    );
    const [live, temporary] = [take('follow'), take('history')];
    const others = [...byKind.values()].flat();
    return { namespace, name, main, records, creations, edges, live, temporary, others };
  }

  listOn(stream: Stream): RecordList {
    const list = this.lists.get(stream.id) ?? new RecordList(stream, this.api);
    this.lists.set(stream.id, list);
    return list;
  }

  /** With its streams, made or repaired if need be. It asks each time: upstream can be wiped. */
  ensure(namespace: string, call: Call): Promise<Namespace> {
    return this.lock.acquire(namespace, async () => {
      const evmconnect = await this.dialects.evmconnect(call);
      if (this.settings.rpc && !evmconnect) throw new InvalidInput(NEEDS_EVMCONNECT);
      const streams = await this.api.listStreams(call);
      await this.legacy.retire(streams, call);
      const view = this.among(streams, namespace);
      if (!view.main && this.mainsAmong(streams).length >= MAX_NAMESPACES)
        throw tooManyNamespaces();
      if (!evmconnect) return { ...view, main: await this.ensureRunning(view, call) };
      const main = view.main ?? (await this.createSuspended(view.name, call));
      await this.recordsOn(view, 'records', call);
      return { ...view, main };
    });
  }

  /** A stream with our settings, which reads nothing until it is resumed. */
  createSuspended(name: string, call: Call): Promise<Stream> {
    const spec = this.wanted({ name, ...NEW_STREAM });
    return this.api.createStream({ ...spec, suspended: true }, call);
  }

  /** It makes their stream if need be. */
  async recordsOn(view: NamespaceView, kind: ListKind, call: Call): Promise<RecordList> {
    return (view[kind] ??= this.listOn(await this.createSuspended(streamName(view, kind), call)));
  }

  needsRetuning(stream: Stream): boolean {
    const { batchSize, batchTimeoutMs } = this.wanted(stream);
    const differs = stream.batchSize !== batchSize || stream.batchTimeoutMs !== batchTimeoutMs;
    return differs || stream.redeliveryDelayMs > SLOWEST_REDELIVERY_MS;
  }

  /** Restarts the stream, so the caller must know that no events are waiting in it. */
  async retune(stream: Stream, call: Call): Promise<Stream> {
    const changed = await this.api.updateStream(stream.id, this.wanted(stream), call);
    call.log.info({ stream: stream.name }, 'changed the settings of an event stream');
    return changed;
  }

  /** The main stream on ethconnect. */
  private async ensureRunning(view: NamespaceView, call: Call): Promise<Stream> {
    const { main, name } = view;
    if (main) return (await this.shouldRetuneNow(main, call)) ? this.retune(main, call) : main;
    // Tells this namespace from one that an earlier connector has read.
    const edges = await this.recordsOn(view, 'edges', call);
    await edges.add({ kind: 'edges', number: 0, digest: '', before: {}, after: {} }, call);
    const made = await this.api.createStream(this.wanted({ name, ...NEW_STREAM }), call);
    call.log.info({ stream: made.name }, 'created an event stream');
    return made;
  }

  /** An unsound stream loses events as it is, and a suspended or empty one has none to lose. */
  private async shouldRetuneNow(stream: Stream, call: Call): Promise<boolean> {
    if (!stream.sound) return true;
    if (!this.needsRetuning(stream)) return false;
    return stream.suspended || (await this.api.listListeners(stream.id, call, 1)).length === 0;
  }

  private mainsAmong(streams: Stream[]): Stream[] {
    const prefix = `${this.settings.topic}/`;
    return streams.filter(
      ({ name }) => name.startsWith(prefix) && !name.includes(SEPARATOR, prefix.length),
    );
  }

  private wanted(spec: StreamSpec): StreamSpec {
    const { batchSize = spec.batchSize, batchTimeoutMs = spec.batchTimeoutMs } = this.settings;
    return { name: spec.name, batchSize, batchTimeoutMs };
  }
}
