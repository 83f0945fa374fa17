import { Injectable } from '@nestjs/common';
import { RequestCorrelations } from '../blockchain/transactions/request-correlations.js';
import { Settings } from '../config/settings.js';
import { fitsColumn, readAsCoreWould } from '../erc1155/core-data.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import type { Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import type { Decoded } from './enricher.js';

/** Keeps from core what would crash it, block it, hide an event or bring a deleted pool back. */
@Injectable()
export class CoreGuard {
  constructor(
    private readonly settings: Settings,
    private readonly requests: RequestCorrelations,
    private readonly metrics: Metrics,
  ) {}

  /** Takes harmful `data` out of one log's events, in place. The events always go through. */
  screenData({ events, listener }: Decoded, log: Logger): void {
    const [first] = events;
    if (!first) return;
    // Core has this pool already, and needs no `data`. If the pool has been deleted, `data`
    // would lead core to the old request, and it would define the pool anew.
    if (first.event === 'token-pool' && listener.pool) first.data.data = '';

    // The items of one log are of one kind and share their `data`.
    const harm = harmInData(first);
    if (!harm) return;
    this.report(first, 'data', harm, log);
    for (const { data } of events) data.data = '';
  }

  /**
   * Core drops an event whose `tx` it knows as a transaction of another kind, and anyone can copy one
   * from the chain. Only core can tell that from another member's `tx`, which it should keep. So an
   * event is followed by its copy without the `tx`, which core ignores if it has taken the first.
   */
  withBareCopies(events: TokenEvent[]): TokenEvent[] {
    const all: TokenEvent[] = [];
    // The items of one log share their `data`, which can be long.
    let last: { data: string; bare?: string } | undefined;
    for (const event of events) {
      all.push(event);
      if (event.event === 'token-pool') continue;
      const { namespace, data } = event.data;
      if (data !== last?.data)
        last = {
          data,
          bare: this.requests.wasRequested(namespace, data) ? undefined : withoutTx(data),
        };
      if (last.bare === undefined) continue;
      // eslint-disable-next-line @typescript-eslint/no-misused-spread -- a schema's class has no instances
      all.push({ ...event, data: { ...event.data, data: last.bare } } as TokenEvent);
    }
    return all;
  }

  screenUri(event: TokenEvent, log: Logger): void {
    const { data } = event;
    if (!('uri' in data) || !data.uri || fitsColumn(data.uri, this.settings.uriMaxLength)) return;
    data.blockchain.info = { ...data.blockchain.info, uri: data.uri };
    data.uri = undefined;
    this.report(event, 'uri', 'it has a NUL or is longer than URI_MAX_LENGTH', log);
  }

  private report({ data }: TokenEvent, field: 'data' | 'uri', reason: string, log: Logger): void {
    this.metrics.valuesWithheld.inc({ field });
    const { id, info } = data.blockchain;
    const { transactionHash } = info;
    log.warn({ field, reason, id, transactionHash }, 'withheld a value from core');
  }
}

function harmInData({ event, data }: TokenEvent): string | undefined {
  const { harm, isNull, tx, txtype } = readAsCoreWould(data.data);
  if (event === 'token-pool') return isNull ? "null as a pool's data crashes core" : harm;
  const ownType = event === 'token-approval' ? 'token_approval' : 'token_transfer';
  const isOfOtherKind = tx !== undefined && (txtype ?? ownType) !== ownType;
  return isOfOtherKind ? 'its txtype is that of another kind of event' : harm;
}

/** Undefined if it has none. An attached message stays, since it waits for this event. */
function withoutTx(data: string): string | undefined {
  const { tx, message, messageHash } = readAsCoreWould(data);
  if (tx === undefined) return undefined;
  return message ? JSON.stringify({ message, messageHash }) : '';
}
