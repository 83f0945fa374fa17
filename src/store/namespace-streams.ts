import { Injectable } from '@nestjs/common';
import AsyncLock from 'async-lock';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import type { Stream, StreamSpec } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { LegacyStreams } from './legacy-streams.js';
import {
  MAX_NAMESPACES,
  SEPARATOR,
  StreamNames,
  viewOf,
  type Namespace,
  type NamespaceView,
} from './namespace-view.js';
import type { RecordList } from './record-list.js';
import { RecordLists } from './record-lists.js';

/** Large, because evmconnect writes the checkpoint of every listener after each batch. */
const NEW_STREAM = { batchSize: 500, batchTimeoutMs: 10 };
const SLOWEST_REDELIVERY_MS = 1000;

export function tooManyNamespaces(): InvalidInput {
  return new InvalidInput(`namespace would be one more than the limit of ${MAX_NAMESPACES}`);
}

/** Finds and makes a namespace's streams in the blockchain connector. */
@Injectable()
export class NamespaceStreams {
  /** By namespace. The default would refuse a caller once a thousand wait. */
  private readonly lock = new AsyncLock({ maxPending: Infinity });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly dialects: Dialects,
    private readonly legacy: LegacyStreams,
    private readonly lists: RecordLists,
  ) {}

  async find(namespace: string, call: Call): Promise<NamespaceView> {
    return this.among(await this.api.listStreams(call), namespace);
  }

  async findAll(call: Call): Promise<Namespace[]> {
    const streams = await this.api.listStreams(call);
    return this.mainsAmong(streams).map((main) => ({
      ...viewOf(new StreamNames(main.name), streams),
      main,
    }));
  }

  /** Whichever replica core is connected to, if any. */
  async listNamespaces(call: Call): Promise<string[]> {
    const mains = this.mainsAmong(await this.api.listStreams(call));
    return mains.map(({ name }) => name.slice(`${this.settings.topic}/`.length));
  }

  private among(streams: Stream[], namespace: string): NamespaceView {
    return viewOf(new StreamNames(`${this.settings.topic}/${namespace}`), streams);
  }

  /** With its streams, made or repaired if need be. It asks each time: upstream can be wiped. */
  ensure(namespace: string, call: Call): Promise<Namespace> {
    return this.lock.acquire(namespace, async () => {
      const evmconnect = await this.dialects.evmconnect(call);
      if (this.settings.rpc && !evmconnect) {
        throw new InvalidInput(
          'RPC_URL needs evmconnect, and this is ethconnect, which numbers logs its own way, so that core would count transfers twice: unset it',
        );
      }
      const streams = await this.api.listStreams(call);
      await this.legacy.retire(streams, call);
      const view = this.among(streams, namespace);
      if (!view.main && this.mainsAmong(streams).length >= MAX_NAMESPACES)
        throw tooManyNamespaces();
      if (!evmconnect) return { ...view, main: await this.ensureRunning(view, call) };
      const main = view.main ?? (await this.createSuspended(view.names.main, call));
      await this.recordsOn(view, 'records', call);
      return { ...view, main };
    });
  }

  /** A stream with our settings, which reads nothing until it is resumed. */
  createSuspended(name: string, call: Call): Promise<Stream> {
    return this.api.createStream(
      { ...this.wanted({ name, ...NEW_STREAM }), suspended: true },
      call,
    );
  }

  /** It makes their stream if need be. */
  async recordsOn(
    view: NamespaceView,
    kind: 'records' | 'creations' | 'edges',
    call: Call,
  ): Promise<RecordList> {
    return this.lists.of((view[kind] ??= await this.createSuspended(view.names[kind], call)));
  }

  needsRetuning(stream: Stream): boolean {
    const { batchSize, batchTimeoutMs } = this.wanted(stream);
    return (
      stream.batchSize !== batchSize ||
      stream.batchTimeoutMs !== batchTimeoutMs ||
      stream.redeliveryDelayMs > SLOWEST_REDELIVERY_MS
    );
  }

  /** Restarts the stream, so the caller must know that no events are waiting in it. */
  async retune(stream: Stream, call: Call): Promise<Stream> {
    const changed = await this.api.updateStream(stream.id, this.wanted(stream), call);
    call.log.info({ stream: stream.name }, 'changed the settings of an event stream');
    return changed;
  }

  /** The main stream on ethconnect. */
  private async ensureRunning(view: NamespaceView, call: Call): Promise<Stream> {
    const { main, names } = view;
    if (main) return (await this.shouldRetuneNow(main, call)) ? this.retune(main, call) : main;
    // Tells this namespace from one that an earlier connector has read.
    const edges = await this.recordsOn(view, 'edges', call);
    await edges.add({ kind: 'edges', number: 0, digest: '', before: {}, after: {} }, call);
    const made = await this.api.createStream(
      this.wanted({ name: names.main, ...NEW_STREAM }),
      call,
    );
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

  private wanted({ name, batchSize, batchTimeoutMs }: StreamSpec): StreamSpec {
    const { batching } = this.settings;
    return {
      name,
      batchSize: batching.batchSize ?? batchSize,
      batchTimeoutMs: batching.batchTimeoutMs ?? batchTimeoutMs,
    };
  }
}
