import { hash } from 'node:crypto';
import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Batch } from '../../blockchain/streams/pending-batch.js';
import type { NamespaceStreams } from '../../store/namespace-streams.js';
import type { RecordList } from '../../store/record-list.js';
import { withPlaces } from './log-places.js';

/** Gives the logs of a namespace's batches their places, also where a restart falls within a transaction. */
export class StableIndexes {
  private list?: RecordList;
  private readonly turn = pLimit(1);

  constructor(
    private readonly namespace: string,
    private readonly streams: NamespaceStreams,
  ) {}

  /** To be called before the batch is acked, and with each batch in turn. */
  apply({ events }: Batch, logs: ListenerLog[], call: Call): Promise<ListenerLog[]> {
    if (logs.length === 0) return Promise.resolve(logs);
    const digest = hash('sha256', JSON.stringify(events), 'base64url');
    return this.turn(async () => {
      const list = (this.list ??= await this.load(call));
      const stored = list.ofKind('edges').sort((one, other) => other.number - one.number);
      const [last] = stored;
      if (last?.digest === digest) return withPlaces(logs, last.before).logs;

      const placed = withPlaces(logs, last?.after);
      const number = (last?.number ?? 0) + 1;
      // After a failure, only a new listing tells how far this has come.
      this.list = undefined;
      const [before, after] = [last?.after, placed.open];
      await list.add({ kind: 'edges', number, digest, before, after }, call);
      await list.remove(stored, call);
      this.list = list;
      return placed.logs;
    });
  }

  private async load(call: Call): Promise<RecordList> {
    const view = await this.streams.find(this.namespace, call);
    const list = await this.streams.recordsOn(view, 'edges', call);
    await list.reload(call);
    return list;
  }
}
