import { backgroundCall, type Call } from '../../blockchain/call.js';
import { persist } from '../../blockchain/retry.js';
import { isFromEthconnect, type ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Batch, PendingBatch } from '../../blockchain/streams/pending-batch.js';
import type { StreamSocket } from '../../blockchain/streams/stream-socket.js';
import type { Settings } from '../../config/settings.js';
import type { ListenerDirectory, Whose } from '../../store/listener-directory.js';
import type { PoolRegistry } from '../../store/pool-registry.js';
import type { Logger } from '../../telemetry/logger.js';
import type { BatchParser } from '../batch-parser.js';
import type { StableIndexes } from '../ethconnect/stable-indexes.js';
import { blockOf } from '../position.js';
import type { AddressedLog, Sink } from '../sink.js';
import type { LateAckWatch } from './late-ack-watch.js';

/** The `pool` layout: the registry's stream runs, and each log is for the listener that it came from. */
export class PoolLayoutRelay {
  readonly pending: PendingBatch;
  /** The highest block of which core has acked a log. */
  ackedBlock = -1;
  private relayed?: Batch;

  constructor(
    private readonly settings: Pick<Settings, 'layout'>,
    private readonly registry: PoolRegistry,
    private readonly directory: ListenerDirectory,
    private readonly parser: BatchParser,
    private readonly sink: Sink,
    private readonly lateAcks: LateAckWatch,
    private readonly indexes: StableIndexes,
    socket: StreamSocket,
    private readonly log: Logger,
  ) {
    this.pending = socket.open(registry.view.registry, () => this.relayHeld());
  }

  /** Not during a take-over, which acks batches unread: one that follows such a gap would mislead. */
  relayHeld(): void {
    if (this.registry.view.marker && this.settings.layout !== 'pool') return;
    const { held } = this.pending;
    if (held && held !== this.relayed) void this.relay(held);
  }

  private async relay(batch: Batch): Promise<void> {
    this.relayed = batch;
    const call = backgroundCall(this.log, batch.signal);
    const given = this.parser.logsIn(batch, call.log);
    const logs = given.some(isFromEthconnect)
      ? await persist('record the edges of a batch', call, (attempt) =>
          this.indexes.apply(batch, given, attempt),
        )
      : given;
    if (!logs) return;
    const addressed = await this.address(logs, call);
    if (!(await this.sink.deliver({ pick: () => addressed }, batch.signal))) return;
    batch.ack();
    const last = logs.at(-1);
    if (!last) return;
    this.ackedBlock = Math.max(this.ackedBlock, blockOf(last));
    void this.lateAcks.check(this.registry.view.registry, batch, last);
  }

  private async address(logs: ListenerLog[], call: Call): Promise<AddressedLog[]> {
    const { directory } = this;
    const owners = new Map<string, Whose | undefined>();
    for (const { listenerId: id, listenerName } of logs) {
      if (owners.has(id)) continue;
      const lookUp = (attempt: Call): Promise<Whose> => directory.lookUp(id, attempt);
      const known = directory.known(id, listenerName);
      owners.set(id, known ?? (await persist(`look up listener ${id}`, call, lookUp)));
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
