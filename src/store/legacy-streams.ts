import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import type { Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { address } from '../erc1155/values.js';
import { messageOf } from '../validation/invalid-input.js';
import { parseListenerName } from './listener-name.js';

/** Before version 1.3, one stream served all namespaces. Nothing reads it now. */
@Injectable()
export class LegacyStreams {
  /** By stream id, so that namespaces which start together deal with each one once. */
  private readonly handled = new Map<string, Promise<void>>();

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
  ) {}

  /** Must come before new listeners are made: on Postgres they need the old ones' names. */
  async retire(streams: Stream[], call: Call): Promise<void> {
    for (const stream of streams.filter(({ name }) => this.isLegacyName(name))) {
      const handling = this.handled.get(stream.id) ?? this.deleteIfOurs(stream, call);
      this.handled.set(stream.id, handling);
      await handling;
    }
  }

  private isLegacyName(name: string): boolean {
    const { topic, instancePath } = this.settings;
    if (!name.startsWith(`${topic}:`)) return name === topic;
    const suffix = name.slice(topic.length + 1);
    return suffix === '' || suffix === instancePath || address.parse(suffix) !== undefined;
  }

  private async deleteIfOurs({ id, name }: Stream, call: Call): Promise<void> {
    try {
      const listeners = await this.api.listListeners(id, call);
      const foreign = listeners.find((listener) => !parseListenerName(listener.name));
      if (foreign) {
        const fields = { stream: name, listener: foreign.name };
        call.log.warn(fields, 'keeping a pre-1.3 stream, since it has a listener that is not ours');
        return;
      }
      await this.api.deleteStream(id, call);
      call.log.info({ stream: name, listeners: listeners.length }, 'deleted a pre-1.3 stream');
    } catch (error) {
      // It delivers nothing, so it must not keep the namespace from starting.
      call.log.warn({ stream: name, reason: messageOf(error) }, 'a pre-1.3 stream is still there');
      this.handled.delete(id);
    }
  }
}
