import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { INERT_STREAM, type Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';

/** How far core has a namespace's receipts. Both are times on the blockchain connector's clock. */
export interface Mark {
  /** Core has every outcome that was recorded by then. */
  at: number;
  /** Every request from before then had its outcome at that moment. */
  from: number;
}

/**
 * Keeps each namespace's mark in the name of a suspended, empty stream: both blockchain connectors
 * can store that, and neither can store anything less.
 */
@Injectable()
export class ReceiptMarks {
  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
  ) {}

  async read(namespace: string, call: Call): Promise<Mark | undefined> {
    const marks = (await this.streamsOf(namespace, call)).map(({ name }) => {
      const [reachMs = NaN, at = NaN] = name.split(':').slice(-2).map(Number);
      return { at, from: at - reachMs };
    });
    return marks.filter(({ from }) => Number.isFinite(from)).sort((a, b) => b.at - a.at)[0];
  }

  async write(namespace: string, { at, from }: Mark, call: Call): Promise<void> {
    const name = `${this.prefixOf(namespace)}all:${at - from}:${at}`;
    const older = (await this.streamsOf(namespace, call)).filter((one) => one.name !== name);
    await this.api.createStream({ name, ...INERT_STREAM }, call);
    for (const { id } of older) await this.api.deleteStream(id, call);
  }

  private async streamsOf(namespace: string, call: Call): Promise<Stream[]> {
    const prefix = this.prefixOf(namespace);
    return (await this.api.listStreams(call)).filter(({ name }) => name.startsWith(prefix));
  }

  private prefixOf(namespace: string): string {
    return `fft-receipts:${encodeURIComponent(this.settings.topic)}:${namespace}:`;
  }
}
