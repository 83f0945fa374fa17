import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { merge } from 'rxjs';
import type { Stream } from '../blockchain/streams/records.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { MAX_NAMESPACES } from './namespace-view.js';
import { RecordList } from './record-list.js';

/** Gives all code of a process the same list for a stream. */
@Injectable()
export class RecordLists {
  private readonly byStreamId: LRUCache<string, RecordList>;

  constructor(api: StreamApi, replies: ReplyFeed) {
    this.byStreamId = new LRUCache({
      max: 3 * MAX_NAMESPACES,
      memoMethod: (id) => new RecordList(id, api),
    });
    // The blockchain connector may come back with an older database.
    merge(replies.losses, replies.connections).subscribe(() => {
      for (const list of this.byStreamId.values()) list.outdate();
    });
  }

  of({ id }: Stream): RecordList {
    return this.byStreamId.memo(id);
  }
}
