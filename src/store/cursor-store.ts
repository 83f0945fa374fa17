import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import {
  formatCursorName,
  parseCursorName,
  randomTag,
  type Advance,
  type Cursor,
  type Stored,
} from './cursor.js';
import { NamespaceStreams } from './namespace-streams.js';
import type { NamespaceView } from './namespace-view.js';

export interface CursorListing {
  newestId?: string;
  /** False if older records were left out. */
  isWhole: boolean;
  cursors: Stored[];
  /** The ids of notices. One that a replica has not seen tells it to list the registry anew. */
  notices: string[];
  /** When the newest of them was made, on the blockchain connector's clock. */
  changedAt?: number;
}

const NOTICE = 'changed|';

/**
 * A namespace's cursors, and notices of change. Each is a listener on a stream that is never resumed,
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
    const notices = records.filter(({ name }) => name.startsWith(NOTICE));
    return {
      newestId: records[0]?.id,
      isWhole: !records.some(({ id }) => id === knownId),
      cursors,
      notices: notices.map(({ id }) => id),
      changedAt: notices[0]?.createdAt,
    };
  }

  /** Cheap enough for every batch, since a notice is always among the newest listeners there are. */
  async newestId({ cursors }: NamespaceView, call: Call): Promise<string | undefined> {
    return cursors && (await this.api.listListeners(cursors.id, call, 1))[0]?.id;
  }

  async add(view: NamespaceView, cursors: Cursor[], call: Call): Promise<void> {
    for (const cursor of cursors) {
      const record = { name: formatCursorName(cursor), fromBlock: cursor.from };
      await this.streams.addRecord(view, 'cursors', record, call);
    }
  }

  move(cursor: Stored, to: Advance, call: Call): Promise<void> {
    const name =
      to.freshFrom === cursor.freshFrom ? undefined : formatCursorName({ ...cursor, ...to });
    return this.api.recordFromBlock(cursor.id, to.from, call, name);
  }

  /** Says that the registry has changed. @returns the notice's id */
  postNotice(view: NamespaceView, call: Call): Promise<string> {
    const record = { name: `${NOTICE}${randomTag()}`, fromBlock: 0 };
    return this.streams.addRecord(view, 'cursors', record, call);
  }

  /**
   * Only after a new notice: without one, a replica that never saw a cursor would never hear of its
   * pool. @param ids of finished cursors, and of notices that were listed before the new one was made
   */
  async remove(ids: string[], call: Call): Promise<void> {
    for (const id of ids) await this.api.deleteListener(id, call);
  }

  /** For a subscription that has left the registry. */
  async cancel(view: NamespaceView, subscription: string, call: Call): Promise<void> {
    if (!view.cursors && !view.marker) return;
    const { cursors, notices } = await this.list(view, call);
    const own = cursors.filter((cursor) => cursor.subscription === subscription);
    await this.postNotice(view, call);
    await this.remove([...own.map(({ id }) => id), ...notices], call);
    this.changed.next(view.names.registry);
  }
}
