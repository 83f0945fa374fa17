import { Injectable } from '@nestjs/common';
import { backgroundCall, persist, type Call } from '../../blockchain/call.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Batch } from '../../blockchain/streams/pending-batch.js';
import { quietPeriodMs } from '../../blockchain/streams/records.js';
import { CreationRecords } from '../../store/creation-records.js';
import { NamespaceStreams } from '../../store/namespace-streams.js';
import { PoolListeners, type Whose } from '../../store/pool-listeners.js';
import { BatchParser } from '../batch-parser.js';
import type { Feed, FeedContext } from '../namespace-events.js';
import type { AddressedLog } from '../sink.js';
import { StableIndexes } from './stable-indexes.js';

/** Relays the main stream's batches on ethconnect. Each log is for the listener that it came from. */
@Injectable()
export class PlainRelay {
  constructor(
    private readonly streams: NamespaceStreams,
    private readonly creations: CreationRecords,
    private readonly listeners: PoolListeners,
    private readonly parser: BatchParser,
  ) {}

  create({ view, sink, socket, lifetime }: FeedContext): Feed {
    const { streams, creations } = this;
    const indexes = new StableIndexes(view.namespace, streams);
    const relay = async (batch: Batch): Promise<void> => {
      const call = backgroundCall(lifetime.log, batch.signal);
      const given = this.parser.logsIn(batch, call.log);
      const place = (once: Call): Promise<ListenerLog[]> => indexes.apply(batch, given, once);
      const logs = await persist('record the edges of a batch', call, place);
      const addressed = await this.address(logs ?? [], call);
      if (await sink.deliver({ pick: () => addressed }, batch.signal)) batch.ack();
    };
    const pending = socket.open(view.main, (batch) => void relay(batch));

    let [hasUpgraded, needsRetuning] = [false, streams.needsRetuning(view.main)];
    const upgrade = async (call: Call): Promise<void> => {
      // Each creation that is confirmed before this counts as an old one.
      if (!hasUpgraded && (await creations.hasBase(view, call)))
        await creations.read(view.namespace, call);
      hasUpgraded = true;
    };
    // A change restarts the stream, which can lose what is queued in it.
    const retune = async (call: Call): Promise<void> => {
      if (!needsRetuning || pending.silentMs < quietPeriodMs(view.main)) return;
      // Once: a stream that cannot be changed is not to be restarted every second.
      needsRetuning = false;
      await streams.retune(view.main, call);
    };
    const tasks = [
      { name: 'start the records of creations', run: upgrade },
      { name: 'change the settings of a stream', run: retune },
    ];
    return { tasks };
  }

  private async address(logs: ListenerLog[], call: Call): Promise<AddressedLog[]> {
    const owners = new Map<string, Whose | undefined>();
    for (const id of new Set(logs.map(({ listenerId }) => listenerId))) {
      const lookUp = (attempt: Call): Promise<Whose> => this.listeners.ownerOf(id, attempt);
      owners.set(id, await persist(`look up listener ${id}`, call, lookUp));
    }
    return logs.flatMap((log) => {
      // Unknown only if the batch was given up meanwhile.
      const listener = owners.get(log.listenerId);
      if (typeof listener === 'string') this.parser.skip(listener, log, call.log);
      return typeof listener === 'object' ? { log, listener } : [];
    });
  }
}
