import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { Settings } from '../config/settings.js';
import { signatureOf } from '../erc1155/abi.js';
import { parseListenerName, type ListenerIdentity } from './listener-name.js';

export type Whose = ListenerIdentity | 'foreign' | 'deleted';

const MAX_LISTENERS = 50_000;

/** What has to be known of the listener that an event came from. */
@Injectable()
export class ListenerDirectory {
  private readonly byId = new LRUCache<string, Whose>({ max: MAX_LISTENERS });
  private readonly lacking = new LRUCache<string, boolean>({ max: MAX_LISTENERS });

  constructor(
    private readonly settings: Settings,
    private readonly api: StreamApi,
  ) {}

  /** On ethconnect, whose events do not name their listener. */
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

  /** Whether the listener was made without some of the methods that we now know. */
  async lacksMethods(id: string, call: Call): Promise<boolean> {
    const known = this.lacking.get(id);
    if (known !== undefined) return known;

    const listener = await this.api.getListenerMethods(id, call);
    const has = listener?.signatures;
    const { withData } = this.settings.methods;
    const lacks = !!has && withData.some((entry) => !has.includes(String(signatureOf(entry))));
    if (listener) this.lacking.set(id, lacks);
    return lacks;
  }
}
