import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { parseEvent } from '../blockchain/parse-event.js';
import { StreamApi } from '../blockchain/stream-api.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';

/** No chain makes the 50 blocks of evmconnect's margin in less, so a younger log needs no check. */
const SURELY_PROMPT_MS = 5000;

/**
 * On an ack, evmconnect before FFTM 1.5.3 moves each idle listener's checkpoint to where it has
 * scanned, and then drops that listener's queued events as already seen. A client can neither see
 * that queue nor stop the move. It can tell when the move passed its last event, and say so.
 */
@Injectable()
export class LateAckWatch {
  constructor(
    private readonly api: StreamApi,
    private readonly metrics: Metrics,
  ) {}

  /** @param lastEvent of the batch that has just been acked */
  async check(lastEvent: unknown, call: Call): Promise<void> {
    try {
      const { listenerId, listenerName, timestamp = '', info } = parseEvent(lastEvent);
      const fromEvmconnect = listenerName !== undefined;
      if (!fromEvmconnect || Date.now() - Date.parse(timestamp) < SURELY_PROMPT_MS) return;
      const scanned = (await this.api.getListener(listenerId, call))?.block ?? 0;
      if (scanned <= Number(info.blockNumber)) return;
      this.metrics.lateAcks.inc();
      const blocks = { fromBlock: info.blockNumber, toBlock: String(scanned) };
      call.log.warn(
        blocks,
        'acked late: an older evmconnect may have dropped events of these blocks',
      );
    } catch (error) {
      call.log.debug({ reason: messageOf(error) }, 'could not tell whether an ack was late');
    }
  }
}
