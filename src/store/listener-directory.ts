import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { parseListenerName, type ListenerIdentity } from './listener-name.js';

export type Whose = ListenerIdentity | 'foreign' | 'deleted';

const MAX_LISTENERS = 50_000;

/** Whose each listener is. ethconnect's events do not name theirs. */
@Injectable()
export class ListenerDirectory {
  private readonly byId = new LRUCache<string, Whose>({ max: MAX_LISTENERS });

  constructor(private readonly api: StreamApi) {}

  async lookUp(id: string, call: Call): Promise<Whose> {
    const known = this.byId.get(id);
    if (known) return known;
    const listener = await this.api.getListener(id, call);
    if (!listener) return 'deleted';
    const whose = parseListenerName(listener.name) ?? 'foreign';
    this.byId.set(id, whose);
    return whose;
  }

  markDeleted(id: string): void {
    this.byId.set(id, 'deleted');
  }
}
