import { Injectable } from '@nestjs/common';
import AsyncLock from 'async-lock';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { INERT_LISTENER } from '../blockchain/streams/head-probe.js';
import type { Stream, StreamSpec } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { formatEdges, NO_BATCH_YET } from './batch-edges.js';
import { LegacyStreams } from './legacy-streams.js';
import {
  SEPARATOR,
  StreamNames,
  viewOf,
  type Namespace,
  type NamespaceView,
} from './namespace-view.js';

export const MAX_NAMESPACES = 1000;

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
  ) {}

  async find(namespace: string, call: Call): Promise<NamespaceView> {
    return this.among(await this.api.listStreams(call), namespace);
  }

  async findAll(call: Call): Promise<Namespace[]> {
    const streams = await this.api.listStreams(call);
    return this.registriesAmong(streams).map((registry) => ({
      ...viewOf(new StreamNames(registry.name), streams),
      registry,
    }));
  }

  /** The namespaces that have a registry, whichever replica core is connected to, if any. */
  async listNamespaces(call: Call): Promise<string[]> {
    const registries = this.registriesAmong(await this.api.listStreams(call));
    return registries.map(({ name }) => name.slice(`${this.settings.topic}/`.length));
  }

  private among(streams: Stream[], namespace: string): NamespaceView {
    return viewOf(new StreamNames(`${this.settings.topic}/${namespace}`), streams);
  }

  /** With its registry, made or repaired if need be. It asks each time: upstream can be wiped. */
  ensure(namespace: string, call: Call): Promise<Namespace> {
    return this.lock.acquire(namespace, async () => {
      const { name, hasSharedListeners, hasStableLogIndexes } = await this.dialects.current(call);
      if (this.settings.rpc && !hasSharedListeners) {
        throw new InvalidInput(
          `RPC_URL needs evmconnect, and this is ${name}, which numbers logs its own way, so that core would count transfers twice: unset it`,
        );
      }
      if (this.settings.layout === 'contract' && !hasSharedListeners) {
        throw new InvalidInput(
          `EVENT_LAYOUT=contract needs evmconnect, and this is ${name}: unset it, or set it to pool`,
        );
      }
      const streams = await this.api.listStreams(call);
      await this.legacy.retire(streams, call);
      const view = this.among(streams, namespace);
      const { registry } = view;
      if (registry) {
        const changeNow = await this.shouldChangeNow(registry, call);
        return { ...view, registry: changeNow ? await this.retune(registry, call) : registry };
      }
      if (this.registriesAmong(streams).length >= MAX_NAMESPACES) throw tooManyNamespaces();
      if (!hasStableLogIndexes) {
        await this.addRecord(
          view,
          'edges',
          { name: formatEdges(NO_BATCH_YET), fromBlock: 0 },
          call,
        );
      }
      const isMarked = hasSharedListeners && this.settings.layout !== 'pool';
      return this.create(view, isMarked, call);
    });
  }

  /** A stream with our settings, which reads nothing until it is resumed. */
  createSuspended(name: string, call: Call): Promise<Stream> {
    return this.api.createStream(
      { ...this.wanted({ name, ...NEW_STREAM }), suspended: true },
      call,
    );
  }

  /** Stores a name and a number, as a listener that hears nothing. @returns its id */
  async addRecord(
    view: NamespaceView,
    kind: 'cursors' | 'creations' | 'edges',
    record: { name: string; fromBlock: number },
    call: Call,
  ): Promise<string> {
    const stream = (view[kind] ??= await this.createSuspended(view.names[kind], call));
    return (await this.api.createListener(stream.id, { ...INERT_LISTENER, ...record }, call)).id;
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

  /**
   * An unsound stream loses events as it is, and a suspended or empty one has none to lose. Once
   * resumed, a registry fails an attempt for each socket that closed meanwhile, so it must retry fast.
   */
  private async shouldChangeNow(stream: Stream, call: Call): Promise<boolean> {
    if (!stream.sound) return true;
    if (!this.needsRetuning(stream)) return false;
    return stream.suspended || (await this.api.listListeners(stream.id, call, 1)).length === 0;
  }

  private registriesAmong(streams: Stream[]): Stream[] {
    const prefix = `${this.settings.topic}/`;
    return streams.filter(
      ({ name }) => name.startsWith(prefix) && !name.includes(SEPARATOR, prefix.length),
    );
  }

  /** The marker comes first: a registry without one is a namespace in the `pool` layout. */
  private async create(view: NamespaceView, isMarked: boolean, call: Call): Promise<Namespace> {
    const { names } = view;
    const marker =
      view.marker ?? (isMarked ? await this.createSuspended(names.marker, call) : undefined);
    const registry = marker
      ? await this.createSuspended(names.registry, call)
      : await this.api.createStream(this.wanted({ name: names.registry, ...NEW_STREAM }), call);
    call.log.info({ stream: registry.name }, 'created an event stream');
    return { ...view, marker, registry };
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
