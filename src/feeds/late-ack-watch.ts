import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { parseEvent, type ListenerLog } from '../blockchain/streams/parse-event.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';

/** Chains do not make the 50 blocks of evmconnect's margin in less, so a younger log is on time. */
const SURELY_PROMPT_MS = 5000;
/** One check stands for the acks of this long, whose blocks come after its own. */
const CHECK_INTERVAL_MS = 1000;

/**
 * On an ack, evmconnect before FFTM 1.5.3 moves each idle listener's checkpoint to where it has
 * scanned, and then drops that listener's queued events as already seen. A client can neither see
 * that queue nor stop the move. It can tell when the move passed its last event, and say so.
 */
@Injectable()
export class LateAckWatch {
  private readonly checking = new Set<string>();

  constructor(
    private readonly api: StreamApi,
    private readonly metrics: Metrics,
  ) {}

  /** @param lastEvent of the batch that has just been acked */
  async check(namespace: string, lastEvent: unknown, call: Call): Promise<void> {
    if (this.checking.has(namespace)) return;
    this.checking.add(namespace);
    try {
      await this.warnIfScannedPast(parseEvent(lastEvent), call);
    } catch (error) {
      call.log.debug({ reason: messageOf(error) }, 'could not tell whether an ack was late');
    }
    this.checking.delete(namespace);
  }

  private async warnIfScannedPast(log: ListenerLog, call: Call): Promise<void> {
    const { listenerId, listenerName, timestamp = '', info } = log;
    const fromEvmconnect = listenerName !== undefined;
    if (!fromEvmconnect || Date.now() - Date.parse(timestamp) < SURELY_PROMPT_MS) return;
    await sleep(CHECK_INTERVAL_MS);
    const scanned = (await this.api.getListener(listenerId, call))?.block ?? 0;
    if (scanned <= Number(info.blockNumber)) return;
    this.metrics.lateAcks.inc();
    const blocks = { fromBlock: info.blockNumber, toBlock: String(scanned) };
    call.log.warn(
      blocks,
      'acked late: an older evmconnect may have dropped events of these blocks',
    );
  }
}
