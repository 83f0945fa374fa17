import { backgroundCall, type Call } from '../../blockchain/call.js';
import { persist } from '../../blockchain/retry.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Batch } from '../../blockchain/streams/pending-batch.js';
import type { ListenerDirectory, Whose } from '../../store/listener-directory.js';
import type { Logger } from '../../telemetry/logger.js';
import type { BatchParser } from '../batch-parser.js';
import type { AddressedLog, Sink } from '../sink.js';
import type { StableIndexes } from './stable-indexes.js';

/** Relays the main stream's batches. Each log is for the listener that it came from. */
export class PlainRelay {
  constructor(
    private readonly directory: ListenerDirectory,
    private readonly parser: BatchParser,
    private readonly indexes: StableIndexes,
    private readonly sink: Sink,
    private readonly log: Logger,
  ) {}

  async relay(batch: Batch): Promise<void> {
    const call = backgroundCall(this.log, batch.signal);
    const given = this.parser.logsIn(batch, call.log);
    const logs =
      given.length === 0
        ? given
        : await persist('record the edges of a batch', call, (attempt) =>
            this.indexes.apply(batch, given, attempt),
          );
    if (!logs) return;
    const addressed = await this.address(logs, call);
    if (await this.sink.deliver({ pick: () => addressed }, batch.signal)) batch.ack();
  }

  private async address(logs: ListenerLog[], call: Call): Promise<AddressedLog[]> {
    const owners = new Map<string, Whose | undefined>();
    for (const id of new Set(logs.map(({ listenerId }) => listenerId))) {
      const lookUp = (attempt: Call): Promise<Whose> => this.directory.lookUp(id, attempt);
      owners.set(id, await persist(`look up listener ${id}`, call, lookUp));
    }
    const addressed: AddressedLog[] = [];
    for (const log of logs) {
      // Unknown only if the batch was given up meanwhile.
      const listener = owners.get(log.listenerId);
      if (typeof listener === 'string') this.parser.skip(listener, log, call.log);
      else if (listener) addressed.push({ log, listener });
    }
    return addressed;
  }
}
