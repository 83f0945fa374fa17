import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { decodeLog } from '../erc1155/decode-log.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import { BatchParser } from '../events/batch-parser.js';
import type { AddressedLog } from '../events/sink.js';
import { Announcements } from './announcements.js';
import { CoreGuard } from './core-guard.js';
import { CurrentApprovals } from './current-approvals.js';
import { Enricher, type Decoded } from './enricher.js';

/** Turns logs into the events that core is to get, in the same order. */
@Injectable()
export class Translator {
  constructor(
    private readonly parser: BatchParser,
    private readonly approvals: CurrentApprovals,
    private readonly announcements: Announcements,
    private readonly enricher: Enricher,
    private readonly guard: CoreGuard,
  ) {}

  /** A bad log is skipped and an unanswered question waited for; undefined once aborted. */
  async translate(
    namespace: string,
    logs: AddressedLog[],
    call: Call,
  ): Promise<TokenEvent[] | undefined> {
    const all = logs.map((log) => this.decode(namespace, log, call)).filter((one) => !!one);
    const conditional = all.filter(({ onlyIfCurrent }) => onlyIfCurrent);
    const outdated = await this.approvals.outdatedAmong(conditional, call);
    const announcements = all.flatMap(({ listener, events }) => (listener.pool ? [] : events));
    const withheld = await this.announcements.withheldAmong(announcements, call);
    const decoded = all.filter(
      (one) => !outdated.has(one) && !one.events.some((event) => withheld.has(event)),
    );
    await this.enricher.enrich(decoded, call);
    if (call.signal.aborted) return undefined;
    for (const one of decoded) this.guard.screen(one, call.log);
    return decoded.flatMap(({ events }) => events);
  }

  private decode(
    namespace: string,
    { log, listener, items, onlyIfCurrent }: AddressedLog,
    call: Call,
  ): (Decoded & AddressedLog) | undefined {
    const { pool, poolData } = listener;
    try {
      const events = decodeLog(log, { namespace, pool, poolData }, items);
      if (events.length > 0) return { log, listener, events, onlyIfCurrent };
    } catch (error) {
      this.parser.skip('undecodable', log, call.log, error);
    }
    return undefined;
  }
}
