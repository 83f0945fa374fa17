import { createHash } from 'node:crypto';
import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Batch } from '../../blockchain/streams/pending-batch.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import { formatEdges, parseEdges, type BatchEdges } from '../../store/batch-edges.js';
import type { NamespaceStreams } from '../../store/namespace-streams.js';
import type { Namespace } from '../../store/namespace-view.js';
import { withPlaces } from './log-places.js';

/** Gives the logs of a namespace's batches their places, also where a restart falls within a transaction. */
export class StableIndexes {
  private last?: { edges?: BatchEdges; number: number; recordIds: string[] };
  private readonly turn = pLimit(1);

  constructor(
    private readonly view: Namespace,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
  ) {}

  /** To be called before the batch is acked, and with each batch in turn. */
  apply({ events }: Batch, logs: ListenerLog[], call: Call): Promise<ListenerLog[]> {
    const digest = createHash('sha256').update(JSON.stringify(events)).digest('base64url');
    return this.turn(async () => {
      const { edges, number, recordIds } = this.last ?? (await this.load(call));
      if (edges?.digest === digest) return withPlaces(logs, edges.before).logs;

      const placed = withPlaces(logs, edges?.after);
      const next = { digest, before: edges?.after, after: placed.open };
      // After a failure, only the records tell how far this has come.
      this.last = undefined;
      const record = { name: formatEdges(next), fromBlock: number + 1 };
      const id = await this.streams.addRecord(this.view, 'edges', record, call);
      for (const older of recordIds) await this.api.deleteListener(older, call);
      this.last = { edges: next, number: number + 1, recordIds: [id] };
      return placed.logs;
    });
  }

  /** Records are numbered, since ethconnect orders them only by the second. */
  private async load(call: Call): Promise<NonNullable<StableIndexes['last']>> {
    const { view } = this;
    view.edges = (await this.streams.find(view.names.namespace, call)).edges;
    const records = view.edges ? await this.api.listListeners(view.edges.id, call) : [];
    const [newest] = records.toSorted((a, b) => (b.fromBlock ?? 0) - (a.fromBlock ?? 0));
    const edges = newest && parseEdges(newest.name);
    return { edges, number: newest?.fromBlock ?? 0, recordIds: records.map(({ id }) => id) };
  }
}
