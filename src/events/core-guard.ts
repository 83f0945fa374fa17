import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Settings } from '../config/settings.js';
import { fitsColumn, harmInData } from '../erc1155/harm-to-core.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';

/** Keeps from core what would crash it, block it or bring a deleted pool back. */
@Injectable()
export class CoreGuard {
  private readonly announced = new LRUCache<string, true>({ max: 10_000 });
  private readonly announcing = new WeakMap<TokenEvent, string>();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {}

  /** Takes harmful values out of `events`, in place. The events themselves always go through. */
  screen(events: TokenEvent[], log: Logger): void {
    for (const event of events) {
      this.screenData(event, log);
      this.screenUri(event, log);
    }
  }

  /**
   * Whether core has yet to ack this event of a base listener, on which it defines a pool.
   * evmconnect repeats recent events when listeners change, as they do when that pool is deleted.
   */
  isNewAnnouncement(event: TokenEvent): boolean {
    const { namespace, blockchain } = event.data;
    const key = `${namespace}:${blockchain.info.transactionHash}:${blockchain.id}`;
    this.announcing.set(event, key);
    return !this.announced.has(key);
  }

  noteAcked(events: TokenEvent[]): void {
    for (const event of events) {
      const key = this.announcing.get(event);
      if (key) this.announced.set(key, true);
    }
  }

  private screenData(event: TokenEvent, log: Logger): void {
    // `<namespace>|<pool id>`: core finds this pool by its id, and needs no `data`. If the pool has
    // been deleted, `data` would lead core to the old request, and it would define the pool anew.
    if (event.event === 'token-pool' && event.data.poolData?.includes('|')) event.data.data = '';

    const harm = harmInData(event.event, event.data.data);
    if (harm === undefined) return;
    event.data.data = '';
    this.report(event, 'data', harm, log);
  }

  private screenUri(event: TokenEvent, log: Logger): void {
    const { data } = event;
    if (!('uri' in data) || !data.uri || fitsColumn(data.uri, this.settings.uriMaxLength)) return;
    data.blockchain.info = { ...data.blockchain.info, uri: data.uri };
    data.uri = undefined;
    this.report(event, 'uri', 'it has a NUL or is longer than URI_MAX_LENGTH', log);
  }

  private report({ data }: TokenEvent, field: 'data' | 'uri', reason: string, log: Logger): void {
    this.metrics.valuesWithheld.inc({ field });
    const { transactionHash } = data.blockchain.info;
    log.warn(
      { field, reason, id: data.blockchain.id, transactionHash },
      'withheld a value from core',
    );
  }
}
