import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../../blockchain/call.js';
import { withoutRetries } from '../../../blockchain/retry.js';
import { OVERLAP } from '../../../blockchain/streams/margins.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import { blockNumber } from '../../../erc1155/values.js';
import { randomTag } from '../../../store/record-codecs.js';
import { valueAt } from '../../../validation/json.js';
import type { TemporaryStreams } from './temporary-streams.js';

/** Each block costs a call to the node, and few ask for more confirmations than the first. */
const DEPTHS = [32, OVERLAP];
const SILENCE_MS = 2000;
const POLL_MS = 50;

/**
 * evmconnect does not tell how many confirmations it requires, but a listener for blocks gets only
 * those that have them. Stopping too early gives a lower block, which is confirmed all the same.
 */
export class ConfirmedHead {
  /** @param quietMs how long the first block may take: evmconnect fetches all its confirmations first */
  constructor(
    private readonly api: StreamApi,
    private readonly temporary: TemporaryStreams,
    private readonly quietMs: number,
  ) {}

  /** @returns undefined if no block is confirmed, or if this evmconnect has no such listeners */
  async upTo(head: number, call: Call): Promise<number | undefined> {
    for (const depth of DEPTHS) {
      const last = await this.lastBetween(Math.max(0, head - depth), head, call);
      if (last !== undefined || depth >= head) return last;
    }
    return undefined;
  }

  private async lastBetween(from: number, to: number, call: Call): Promise<number | undefined> {
    const spec = { name: `blocks|${randomTag()}`, type: 'blocks', fromBlock: from } as const;
    const own = await this.temporary.create(spec, withoutRetries(call)).catch(() => undefined);
    if (!own) return undefined;
    try {
      let last = -1;
      const pending = this.temporary.socket.open(own.stream, (batch) => {
        last = Number(blockNumber.parse(valueAt(batch.events.at(-1), 'blockNumber')) ?? last);
        batch.ack();
      });
      await this.api.resumeStream(own.stream.id, call);
      pending.restartClock();
      const firstMs = Math.max(this.quietMs, SILENCE_MS);
      while (last < to && pending.silentMs < (last < 0 ? firstMs : SILENCE_MS)) {
        await sleep(POLL_MS, undefined, { signal: call.signal });
      }
      return last < 0 ? undefined : Math.min(last, to);
    } finally {
      void this.temporary.remove(own.stream);
    }
  }
}
