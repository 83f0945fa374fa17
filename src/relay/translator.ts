import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { decodeLog } from '../erc1155/decode-log.js';
import { BatchParser } from '../events/batch-parser.js';
import type { AddressedLog } from '../events/sink.js';
import { isList } from '../validation/json.js';
import { Announcements } from './announcements.js';
import { CoreGuard } from './core-guard.js';
import { Enricher, type Decoded } from './enricher.js';
import type { Runs } from './relay.js';

const EVENTS_AT_ONCE = 1000;
/** So many digits of `data` count as one more event. */
const DIGITS_PER_EVENT = 16_000;

/** Turns logs into the events that core is to get, in the same order. */
@Injectable()
export class Translator {
  constructor(
    private readonly parser: BatchParser,
    private readonly announcements: Announcements,
    private readonly enricher: Enricher,
    private readonly guard: CoreGuard,
  ) {}

  /** A bad log is skipped and an unanswered question waited for. It ends early once `call` is aborted. */
  async *translate(namespace: string, logs: AddressedLog[], call: Call): Runs {
    for (const slice of slicesOf(logs)) {
      const all = slice.flatMap((log) => this.decode(namespace, log, call) ?? []);
      const decoded = await this.admitted(all, call);
      const rest = decoded.flatMap(({ events, listener: { pool } }) =>
        events.map((event) => ({ event, pool })),
      );
      const [ready] = await Promise.all([
        this.enricher.addUris(rest, call),
        this.enricher.addData(decoded, call),
      ]);
      for (const one of decoded) this.guard.screenData(one, call.log);
      for (let count = ready; count > 0 && !call.signal.aborted;) {
        const events = rest.splice(0, count).map(({ event }) => event);
        for (const event of events) this.guard.screenUri(event, call.log);
        yield events;
        count = rest.length > 0 ? await this.enricher.addUris(rest, call) : 0;
      }
      if (call.signal.aborted) return;
    }
  }

  private async admitted(all: Decoded[], call: Call): Promise<Decoded[]> {
    const conditional = all.filter(({ onlyIfCurrent }) => onlyIfCurrent);
    const outdated = await this.enricher.outdatedAmong(conditional, call);
    const announcements = all.flatMap(({ listener, events }) => (listener.pool ? [] : events));
    const withheld = await this.announcements.withheldAmong(announcements, call);
    return all.filter(
      (one) => !outdated.has(one) && !one.events.some((event) => withheld.has(event)),
    );
  }

  private decode(namespace: string, addressed: AddressedLog, call: Call): Decoded | undefined {
    const { log, listener, items, onlyIfCurrent } = addressed;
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

/** One batch transfer can have any number of items, and each becomes an event. */
function* slicesOf(logs: AddressedLog[]): Generator<AddressedLog[]> {
  let [slice, room] = [[] as AddressedLog[], EVENTS_AT_ONCE];
  for (const one of logs) {
    const { ids } = one.log.fields;
    const items = isList(ids) ? [...(one.items ?? ids.keys())] : undefined;
    do {
      const taken = items?.splice(0, room);
      slice.push(taken ? { ...one, items: taken } : one);
      room -= (taken?.length ?? 1) + Math.floor((one.log.callData?.length ?? 0) / DIGITS_PER_EVENT);
      if (room > 0) continue;
      yield slice;
      [slice, room] = [[], EVENTS_AT_ONCE];
    } while (items?.length);
  }
  if (slice.length > 0) yield slice;
}
