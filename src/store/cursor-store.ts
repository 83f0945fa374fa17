import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { Call } from '../blockchain/call.js';
import { INERT_LISTENER } from '../blockchain/streams/head-probe.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { formatCursorName, newToken, parseCursorName, type Cursor, type Stored } from './cursor.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { NamespaceView } from './namespace-view.js';

export interface CursorListing {
  newestId?: string;
  /** False if older records were left out. */
  isWhole: boolean;
  cursors: Stored[];
  /** The ids of marks. One that a replica has not seen tells it to list the registry anew. */
  marks: string[];
  /** When the newest of them was made, on the blockchain connector's clock. */
  markedAt?: number;
}

const MARK = 'changed|';

/**
 * A namespace's cursors, and marks of change. Each is a listener on a stream that is never resumed,
 * since that is all that the blockchain connector can store.
 */
@Injectable()
export class CursorStore {
  /** The registries, by name, whose cursors a request has just changed. */
  readonly changed = new Subject<string>();

  constructor(
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
  ) {}

  /** @param knownId a record before which the caller has them all */
  async list(
    { cursors: stream }: NamespaceView,
    call: Call,
    knownId?: string,
  ): Promise<CursorListing> {
    const records = stream ? await this.api.listListenersSince(stream.id, knownId, call) : [];
    const cursors = records.flatMap(({ id, name, fromBlock = 0 }) => {
      const cursor = parseCursorName(name, fromBlock);
      return cursor ? [{ ...cursor, id }] : [];
    });
    const marks = records.filter(({ name }) => name.startsWith(MARK));
    return {
      newestId: records[0]?.id,
      isWhole: !records.some(({ id }) => id === knownId),
      cursors,
      marks: marks.map(({ id }) => id),
      markedAt: marks[0]?.createdAt,
    };
  }

  /** Cheap enough for every batch, since a mark is always among the newest listeners there are. */
  async newestId({ cursors }: NamespaceView, call: Call): Promise<string | undefined> {
    return cursors && (await this.api.listListeners(cursors.id, call, 1))[0]?.id;
  }

  async add(view: NamespaceView, cursors: Cursor[], call: Call): Promise<void> {
    for (const cursor of cursors)
      await this.write(view, formatCursorName(cursor), cursor.from, call);
  }

  move({ id }: Stored, from: number, call: Call): Promise<void> {
    return this.api.recordFromBlock(id, from, call);
  }

  /** Marks the registry as changed. @returns the mark's id */
  mark(view: NamespaceView, call: Call): Promise<string> {
    return this.write(view, `${MARK}${newToken()}`, 0, call);
  }

  /**
   * Only after a new mark: without one, a replica that never saw a cursor would never hear of its
   * pool. @param ids of finished cursors, and of marks that were listed before the new one was made
   */
  async remove(ids: string[], call: Call): Promise<void> {
    for (const id of ids) await this.api.deleteListener(id, call);
  }

  /** For a subscription that has left the registry. */
  async cancel(view: NamespaceView, subscription: string, call: Call): Promise<void> {
    if (!view.cursors && !view.marker) return;
    const { cursors, marks } = await this.list(view, call);
    const own = cursors.filter((cursor) => cursor.subscription === subscription);
    await this.mark(view, call);
    await this.remove([...own.map(({ id }) => id), ...marks], call);
    this.changed.next(view.names.registry);
  }

  private async write(
    view: NamespaceView,
    name: string,
    fromBlock: number,
    call: Call,
  ): Promise<string> {
    view.cursors ??= await this.streams.createSuspended(view.names.cursors, call);
    const record = { ...INERT_LISTENER, name, fromBlock };
    return (await this.api.createListener(view.cursors.id, record, call)).id;
  }
}
