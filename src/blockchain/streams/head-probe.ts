import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Settings } from '../../config/settings.js';
import { abiEntry } from '../../erc1155/abi.js';
import { ZERO_ADDRESS } from '../../erc1155/values.js';
import type { Call } from '../call.js';
import { UnexpectedAnswer } from '../errors.js';
import type { ListenerSpec, Stream } from './records.js';
import { StreamApi } from './stream-api.js';

/** For a listener that is to hear nothing. */
export const INERT_LISTENER: Pick<ListenerSpec, 'address' | 'events' | 'methods'> = {
  address: ZERO_ADDRESS,
  events: [abiEntry('event Never()')],
  methods: [],
};

/** evmconnect has no route for the chain's head, but tells where a listener of `latest` starts. */
@Injectable()
export class HeadProbe {
  private readonly prefix: string;
  private latest?: { startedAt: number; head: Promise<number> };

  constructor(
    { topic }: Settings,
    private readonly api: StreamApi,
  ) {
    this.prefix = `${topic}|probe|`;
  }

  /** It makes a stream for a moment, and a crash can leave that behind. */
  streamsAmong(all: Stream[]): Stream[] {
    return all.filter(({ name }) => name.startsWith(this.prefix));
  }

  /**
   * The head as evmconnect knows it, which can be one of its polls behind the node's.
   * @param notBefore on the clock of `performance.now()`; an answer since then is shared
   */
  head(call: Call, notBefore = performance.now()): Promise<number> {
    if (this.latest && this.latest.startedAt > notBefore) return this.latest.head;
    const probe = { startedAt: performance.now(), head: this.probe(call) };
    probe.head.catch(() => {
      if (this.latest === probe) this.latest = undefined;
    });
    return (this.latest = probe).head;
  }

  private async probe(call: Call): Promise<number> {
    const name = `${this.prefix}${randomUUID()}`;
    const spec = { name, batchSize: 1, batchTimeoutMs: 1000, suspended: true } as const;
    const stream = await this.api.createStream(spec, call);
    try {
      const listener = { name, ...INERT_LISTENER, fromBlock: 'latest' } as const;
      const { id } = await this.api.createListener(stream.id, listener, call);
      await this.api.resumeStream(stream.id, call);
      const head = (await this.api.getListener(id, call))?.block;
      if (head === undefined) throw new UnexpectedAnswer(200, 'a listener without a checkpoint');
      return head;
    } finally {
      await this.api.deleteStream(stream.id, call);
    }
  }
}
