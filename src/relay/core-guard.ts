import { Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { fitsColumn, readAsCoreWould } from '../erc1155/core-data.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import { hasPoolId } from '../store/pool-ref.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { ClaimedTransactions } from './claimed-transactions.js';

/** Keeps from core what would crash it, block it or bring a deleted pool back. */
@Injectable()
export class CoreGuard {
  private readonly transactions = new ClaimedTransactions();

  constructor(
    private readonly settings: Settings,
    private readonly metrics: Metrics,
  ) {}

  /** Takes harmful values out of one log's events, in place. The events always go through. */
  screen(events: TokenEvent[], log: Logger): void {
    const [first] = events;
    if (!first) return;
    // Core finds this pool by its id, and needs no `data`. If the pool has been deleted, `data`
    // would lead core to the old request, and it would define the pool anew.
    if (first.event === 'token-pool' && hasPoolId(first.data.poolData)) first.data.data = '';

    // The items of one log are of one kind and share their `data`.
    const harm = this.harmInData(first);
    if (harm) this.report(first, 'data', harm, log);
    for (const event of events) {
      if (harm) event.data.data = '';
      this.screenUri(event, log);
    }
  }

  private harmInData(event: TokenEvent): string | undefined {
    const read = readAsCoreWould(event.data.data);
    if (read.isNull && event.event === 'token-pool') return "null as a pool's data crashes core";
    return read.harm ?? this.transactions.claim(event, read);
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
    const { id, info } = data.blockchain;
    log.warn(
      { field, reason, id, transactionHash: info.transactionHash },
      'withheld a value from core',
    );
  }
}
