import { Injectable } from '@nestjs/common';
import type { Batch } from '../blockchain/streams/pending-batch.js';
import { parseEvent, type ListenerLog } from '../blockchain/streams/parse-event.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { textAt } from '../validation/json.js';

type SkipReason = 'undecodable' | 'removed' | 'foreign' | 'deleted';

/** Finds the logs in a batch, and accounts for each that cannot be relayed. */
@Injectable()
export class BatchParser {
  constructor(private readonly metrics: Metrics) {}

  /** @param isStrict throws for an event that cannot be decoded */
  logsIn({ events }: Batch, logger: Logger, isStrict = false): ListenerLog[] {
    const logs: ListenerLog[] = [];
    for (const event of events) {
      try {
        const log = parseEvent(event);
        if (log.removed) this.skip('removed', log, logger);
        else logs.push(log);
      } catch (error) {
        if (isStrict) throw error;
        const transactionHash = textAt(event, 'transactionHash');
        this.report('undecodable', { transactionHash, detail: messageOf(error) }, logger);
      }
    }
    return logs;
  }

  skip(reason: SkipReason, log: ChainLog, logger: Logger, error?: unknown): void {
    const { listenerId, info } = log;
    const detail = error === undefined ? undefined : messageOf(error);
    this.report(reason, { listenerId, transactionHash: info.transactionHash, detail }, logger);
  }

  report(reason: SkipReason, fields: object, logger: Logger): void {
    this.metrics.eventsSkipped.inc({ reason });
    logger.warn({ reason, ...fields }, 'skipped an event');
  }
}
