import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Settings } from '../../config/settings.js';
import { SharedRequest } from '../../plumbing/shared-request.js';
import { waitUntil } from '../../plumbing/waiting.js';
import type { Call } from '../call.js';
import { UnexpectedAnswer } from '../errors.js';
import { CHECKPOINT_GAP } from './margins.js';
import { INERT_LISTENER, INERT_STREAM, type ListenerSpec, type Stream } from './records.js';
import { StreamApi } from './stream-api.js';

const FIRST_SCAN = { pollMs: 100, timeoutMs: 3000 };

/** evmconnect has no route for the chain's head, but tells where a listener of `latest` starts. */
@Injectable()
export class HeadProbe {
  private readonly prefix = `${this.settings.topic}|probe|`;
  private readonly latest = new SharedRequest<number>();

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
  ) {}

  /** It makes a stream for a moment, and a crash can leave that behind. */
  streamsAmong(all: Stream[]): Stream[] {
    return all.filter(({ name }) => name.startsWith(this.prefix));
  }

  /**
   * The head as evmconnect knows it, which can be one of its polls behind the node's.
   * @param notBefore on the clock of `performance.now()`; an answer since then is shared
   */
  head(call: Call, notBefore = performance.now()): Promise<number> {
    return this.latest.since(notBefore, () =>
      this.withListener('latest', call, (id) => this.checkpointOf(id, call)),
    );
  }

  /** Whether a listener that starts just behind evmconnect's default margin is moved up to it. */
  async checkpointFollowsHead(call: Call): Promise<boolean> {
    const start = (await this.head(call)) - CHECKPOINT_GAP - 1;
    if (start < 0) return false;
    return this.withListener(start, call, (id) =>
      waitUntil(async () => (await this.checkpointOf(id, call)) > start, FIRST_SCAN),
    );
  }

  private async checkpointOf(listenerId: string, call: Call): Promise<number> {
    const block = (await this.api.getListener(listenerId, call))?.block;
    if (block === undefined) throw new UnexpectedAnswer(200, 'a listener without a checkpoint');
    return block;
  }

  private async withListener<T>(
    fromBlock: ListenerSpec['fromBlock'],
    call: Call,
    use: (listenerId: string) => Promise<T>,
  ): Promise<T> {
    const name = `${this.prefix}${randomUUID()}`;
    const stream = await this.api.createStream({ name, ...INERT_STREAM }, call);
    try {
      const listener = { name, ...INERT_LISTENER, fromBlock };
      const { id } = await this.api.createListener(stream.id, listener, call);
      await this.api.resumeStream(stream.id, call);
      return await use(id);
    } finally {
      await this.api.deleteStream(stream.id, call);
    }
  }
}
