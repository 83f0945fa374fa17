import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Settings } from '../../config/settings.js';
import { abiEntry } from '../../erc1155/abi.js';
import { ZERO_ADDRESS } from '../../erc1155/values.js';
import type { Call } from '../call.js';
import { UnexpectedAnswer } from '../errors.js';
import { SharedRequest } from '../shared-request.js';
import { CHECKPOINT_GAP } from './margins.js';
import type { ListenerSpec, Stream } from './records.js';
import { StreamApi } from './stream-api.js';

const FIRST_SCAN_MS = 3000;
const POLL_MS = 100;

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
  private readonly latest = new SharedRequest<number>();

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
    return this.latest.since(notBefore, () =>
      this.withListener('latest', call, (id) => this.checkpointOf(id, call)),
    );
  }

  /** Whether a listener that starts just behind evmconnect's default margin is moved up to it. */
  async checkpointFollowsHead(call: Call): Promise<boolean> {
    const start = (await this.head(call)) - CHECKPOINT_GAP - 1;
    if (start < 0) return false;
    return this.withListener(start, call, async (id) => {
      const deadline = performance.now() + FIRST_SCAN_MS;
      while ((await this.checkpointOf(id, call)) <= start) {
        if (performance.now() > deadline) return false;
        await sleep(POLL_MS);
      }
      return true;
    });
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
    const spec = { name, batchSize: 1, batchTimeoutMs: 1000, suspended: true } as const;
    const stream = await this.api.createStream(spec, call);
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
