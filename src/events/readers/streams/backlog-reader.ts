import pLimit from 'p-limit';
import type { Call } from '../../../blockchain/call.js';
import { OVERLAP } from '../../../blockchain/streams/margins.js';
import { quietPeriodMs, type Listener, type Stream } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import { waitUntil } from '../../../plumbing/waiting.js';
import type { BatchParser } from '../../batch-parser.js';
import { Backlog } from './backlog.js';
import type { ChainWatch } from './chain-watch.js';
import { lastConfirmedUpTo } from './confirmed-head.js';
import { hasReached } from './scan.js';
import type { TemporaryStreams } from './temporary-streams.js';

/** A few of evmconnect's polls. */
const SHORTEST_SILENCE_MS = 3000;

/** Looks at streams that another connector has read. It acks nothing: evmconnect would drop queued events. */
export class BacklogReader {
  private heads?: Promise<{ head: number; confirmed: number }>;
  private readonly limit = pLimit(8);

  constructor(
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    private readonly temporary: TemporaryStreams,
    private readonly call: Call,
  ) {}

  /** It waits for a batch, and if none comes, for as long as the stream may take to send one again. */
  async read(stream: Stream, listeners: Listener[]): Promise<Backlog> {
    const { api, chain, call } = this;
    // First, so that every log up to there is either acked or about to be sent.
    const { head, confirmed } = await (this.heads ??= this.readHeads());
    const scannedTo = new Map<string, number>();
    await this.limit.map(listeners, async ({ id }) => {
      const state = await api.getListener(id, call);
      if (state?.block === undefined) return;
      const scanned = hasReached(state, chain.gap, head) ? Infinity : state.block;
      scannedTo.set(id, Math.max(Math.min(scanned, confirmed + 1), state.fromBlock ?? 0));
    });

    const { socket } = this.temporary;
    const [pending, quietMs] = [socket.open(stream, () => undefined), quietPeriodMs(stream)];
    for (const [round, waitMs] of [SHORTEST_SILENCE_MS, quietMs, quietMs].entries()) {
      // A replica that has frozen keeps its batch for ever, and is first in line to get it again.
      if (round > 0 && !pending.held) socket.reclaim(stream);
      pending.restartClock();
      await waitUntil(() => !!pending.held || pending.silentMs >= waitMs, call);
    }
    const { held } = pending;
    const logs = held ? this.parser.logsIn(held, call.log) : [];
    return new Backlog(listeners, scannedTo, logs, held?.isFirst ?? false);
  }

  private async readHeads(): Promise<{ head: number; confirmed: number }> {
    const head = await this.chain.readHead(this.call);
    const confirmed = await lastConfirmedUpTo(head, this.temporary, SHORTEST_SILENCE_MS, this.call);
    return { head, confirmed: confirmed ?? head - OVERLAP };
  }
}
