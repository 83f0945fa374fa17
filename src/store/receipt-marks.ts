import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import type { Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';

/**
 * For each namespace, the time on upstream's clock up to which core has every receipt. It is kept
 * in the name of a suspended, empty stream: both blockchain connectors can store that, and
 * neither can store anything less. Losing a mark only causes repeats.
 */
@Injectable()
export class ReceiptMarks {
  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
  ) {}

  /** 0 where there is none. */
  async read(namespace: string, call: Call): Promise<number> {
    return this.markAmong(await this.api.listStreams(call), namespace);
  }

  /** @param next gives a namespace's mark from the one that it has */
  async advance(
    namespaces: string[],
    next: (namespace: string, mark: number) => number,
    call: Call,
  ): Promise<void> {
    const streams = await this.api.listStreams(call);
    for (const namespace of namespaces) {
      const mark = this.markAmong(streams, namespace);
      const later = next(namespace, mark);
      if (later <= mark) continue;
      const name = `${this.prefixOf(namespace)}${this.window}${later}`;
      const spec = { name, batchSize: 1, batchTimeoutMs: 1000, suspended: true } as const;
      await this.api.createStream(spec, call);
      const older = streams.filter((stream) => stream.name.startsWith(this.prefixOf(namespace)));
      for (const { id } of older) await this.api.deleteStream(id, call);
    }
  }

  /** A mark speaks only for the receipts that were in the window, so another window voids it. */
  private get window(): string {
    const { count, ageMs } = this.settings.receiptWindow;
    return `${count}:${ageMs}:`;
  }

  private prefixOf(namespace: string): string {
    return `fft-receipts:${encodeURIComponent(this.settings.topic)}:${namespace}:`;
  }

  private markAmong(streams: Stream[], namespace: string): number {
    const prefix = this.prefixOf(namespace) + this.window;
    const marks = streams.filter(({ name }) => name.startsWith(prefix));
    return Math.max(0, ...marks.map(({ name }) => Number(name.slice(prefix.length)) || 0));
  }
}
