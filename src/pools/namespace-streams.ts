import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { StreamApi, type Stream, type StreamSpec } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { LegacyStreams } from './legacy-streams.js';
import { Turns } from './turns.js';

export const MAX_NAMESPACES = 1000;

/** Large, because evmconnect writes the checkpoint of every listener after each batch. */
const NEW_STREAM = { batchSize: 500, batchTimeoutMs: 10 };
const SLOWEST_REDELIVERY_MS = 1000;

export function tooManyNamespaces(): InvalidInput {
  return new InvalidInput(`namespace would be one more than the limit of ${MAX_NAMESPACES}`);
}

/** Each namespace has one event stream in the blockchain connector. */
@Injectable()
export class NamespaceStreams {
  private readonly turns = new Turns();

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
    private readonly legacy: LegacyStreams,
  ) {}

  /** Also the stream's topic on the socket. */
  nameOf(namespace: string): string {
    return `${this.settings.topic}/${namespace}`;
  }

  async find(namespace: string, call: Call): Promise<Stream | undefined> {
    return this.pick(await this.api.listStreams(call), namespace);
  }

  /** The namespace's stream, made or repaired if need be. It asks each time: upstream can be wiped. */
  ensure(namespace: string, call: Call): Promise<Stream> {
    return this.turns.take(namespace, async () => {
      const streams = await this.api.listStreams(call);
      await this.legacy.retire(streams, call);
      const stream = this.pick(streams, namespace);
      if (!stream) return this.create(namespace, streams, call);
      return (await this.shouldChangeNow(stream, call)) ? this.retune(stream, call) : stream;
    });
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

  /** An unsound stream loses events as it is, and one without listeners has none to lose. */
  private async shouldChangeNow(stream: Stream, call: Call): Promise<boolean> {
    if (!stream.sound) return true;
    if (!this.needsRetuning(stream)) return false;
    return (await this.api.listListeners(stream.id, call, 1)).length === 0;
  }

  private async create(namespace: string, streams: Stream[], call: Call): Promise<Stream> {
    const ours = streams.filter(({ name }) => name.startsWith(this.nameOf('')));
    if (ours.length >= MAX_NAMESPACES) throw tooManyNamespaces();
    const spec = this.wanted({ name: this.nameOf(namespace), ...NEW_STREAM });
    const stream = await this.api.createStream(spec, call);
    call.log.info({ stream: stream.name }, 'created an event stream');
    return stream;
  }

  private wanted({ name, batchSize, batchTimeoutMs }: StreamSpec): StreamSpec {
    const { batching } = this.settings;
    return {
      name,
      batchSize: batching.batchSize ?? batchSize,
      batchTimeoutMs: batching.batchTimeoutMs ?? batchTimeoutMs,
    };
  }

  /** ethconnect allows a name twice. Lists are newest first, so this is the original. */
  private pick(streams: Stream[], namespace: string): Stream | undefined {
    return streams.findLast(({ name }) => name === this.nameOf(namespace));
  }
}
