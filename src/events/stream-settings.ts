import type { Call } from '../blockchain/call.js';
import type { PendingBatch } from '../blockchain/streams/pending-batch.js';
import { quietPeriodMs, type Stream } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../blockchain/streams/stream-socket.js';
import type { NamespaceStreams } from '../store/namespace-streams.js';
import type { Namespace } from '../store/namespace-view.js';

/**
 * Brings lasting streams into line with the settings. Each change restarts a stream, which can hang
 * it or lose what is queued in it, so each waits until the stream is quiet.
 */
export class StreamSettings {
  private readonly retuned = new Set<string>();
  /** For each stream that has been looked at, its listeners that scan before EARLIEST_BLOCK. */
  private readonly tooEarly = new Map<string, string[]>();

  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly socket: StreamSocket,
    private readonly earliestBlock: number,
  ) {}

  async apply({ registry, live }: Namespace, call: Call): Promise<void> {
    for (const stream of [registry, ...live.values()]) await this.applyTo(stream, call);
  }

  private async applyTo(stream: Stream, call: Call): Promise<void> {
    const { streams, api } = this;
    const pending = this.socket.pendingOf(stream);
    if (stream.suspended || !pending) return;
    const tooEarly = this.tooEarly.get(stream.id) ?? (await this.findTooEarly(stream, call));
    this.tooEarly.set(stream.id, tooEarly);
    if (pending.silentMs < quietPeriodMs(stream)) return;

    const [id] = tooEarly;
    if (streams.needsRetuning(stream) && !this.retuned.has(stream.id)) {
      // Once: a stream that cannot be changed is not to be restarted every second.
      this.retuned.add(stream.id);
      await restarting(pending, () => streams.retune(stream, call));
    } else if (id) {
      if (await this.isTooEarly(id, call)) {
        await restarting(pending, () => api.resetListener(id, this.earliestBlock, call));
        call.log.info({ listenerId: id }, 'moved a listener on to EARLIEST_BLOCK');
      }
      tooEarly.shift();
    }
  }

  private async findTooEarly({ id }: Stream, call: Call): Promise<string[]> {
    const listeners = this.earliestBlock > 0 ? await this.api.listListeners(id, call) : [];
    const found: string[] = [];
    for (const { id, fromBlock = Infinity } of listeners) {
      if (fromBlock < this.earliestBlock && (await this.isTooEarly(id, call))) found.push(id);
    }
    return found;
  }

  private async isTooEarly(listenerId: string, call: Call): Promise<boolean> {
    return ((await this.api.getListener(listenerId, call))?.block ?? Infinity) < this.earliestBlock;
  }
}

/** A restarted stream scans again, so its silence counts only from the end of the change. */
async function restarting(pending: PendingBatch, change: () => Promise<unknown>): Promise<void> {
  await change().finally(() => pending.restartClock());
}
