import { setTimeout as sleep } from 'node:timers/promises';
import { backgroundCall } from '../../blockchain/call.js';
import { withoutRetries } from '../../blockchain/retry.js';
import { OVERLAP } from '../../blockchain/streams/margins.js';
import type { Batch } from '../../blockchain/streams/pending-batch.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import { quietPeriodMs, type Stream } from '../../blockchain/streams/records.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../blockchain/streams/stream-socket.js';
import type { Logger } from '../../telemetry/logger.js';
import type { Metrics } from '../../telemetry/metrics.js';
import { messageOf } from '../../validation/invalid-input.js';
import { blockOf } from '../position.js';

/** Chains do not make the 50 blocks of evmconnect's margin in less, so a younger log is on time. */
const SURELY_PROMPT_MS = 5000;
/** One check stands for the acks of this long, whose blocks come after its own. */
const CHECK_INTERVAL_MS = 1000;

/**
 * On an ack, evmconnect moves each idle listener's checkpoint to where it has scanned, and then
 * drops that listener's queued events as already seen. A client can neither see that queue nor stop
 * the move. It can tell when the move passed its last event while events were queuing, and say so.
 */
export class LateAckWatch {
  private connectedAt = 0;
  private isChecking = false;

  constructor(
    private readonly api: StreamApi,
    private readonly metrics: Metrics,
    socket: StreamSocket,
    private readonly log: Logger,
  ) {
    socket.connections.subscribe(() => (this.connectedAt = performance.now()));
  }

  /** @param last the last log of `batch`, which has just been acked */
  async check(stream: Stream, batch: Batch, last: ListenerLog): Promise<void> {
    const isFromEvmconnect = last.listenerName !== undefined;
    const isPrompt = Date.now() - Date.parse(last.timestamp ?? '') < SURELY_PROMPT_MS;
    if (this.isChecking || !isFromEvmconnect || isPrompt) return;
    this.isChecking = true;
    try {
      // Confirmations alone put every event behind the scan, with nothing queued after it.
      await this.warnIfScannedPast(stream, last, this.showsBacklog(stream, batch) ? 0 : OVERLAP);
    } catch (error) {
      this.log.debug({ reason: messageOf(error) }, 'could not tell if an ack was late');
    }
    this.isChecking = false;
  }

  private showsBacklog(stream: Stream, { events, arrivedAt }: Batch): boolean {
    return (
      arrivedAt - this.connectedAt < quietPeriodMs(stream) ||
      performance.now() - arrivedAt >= SURELY_PROMPT_MS ||
      events.length >= stream.batchSize
    );
  }

  private async warnIfScannedPast(
    stream: Stream,
    last: ListenerLog,
    allowance: number,
  ): Promise<void> {
    const { api, metrics, log } = this;
    await sleep(CHECK_INTERVAL_MS);
    const call = withoutRetries(backgroundCall(log));
    let listener = await api.getListener(last.listenerId, call);
    // Deleting its pool may be what has freed the batch.
    const oldest = listener ? undefined : (await api.listListeners(stream.id, call)).at(-1);
    if (oldest) listener = await api.getListener(oldest.id, call);
    const scanned = listener?.block ?? 0;
    if (scanned <= blockOf(last) + allowance) return;
    metrics.lateAcks.inc();
    log.warn(
      { fromBlock: last.info.blockNumber, toBlock: String(scanned) },
      'acked late: evmconnect may have dropped events of these blocks; replay the pools, or set EVENT_LAYOUT=contract',
    );
  }
}
