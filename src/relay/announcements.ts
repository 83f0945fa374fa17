import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';
import { parseLocator } from '../erc1155/locator.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import { CreationRecords } from '../store/creation-records.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Acks } from './acks.js';

/** A deletion writes the same record, so one that is given up brings no pool back. */
const RECORD_WITHIN_MS = 60_000;

/** Sees that core hears only once of each creation on which it may define a pool. */
@Injectable()
export class Announcements {
  /** Covers the moment between an ack and its record. */
  private readonly acked = new LRUCache<string, true>({ max: 10_000 });
  private readonly sent = new WeakSet<TokenEvent>();

  constructor(
    private readonly records: CreationRecords,
    @Inject(LOGGER) private readonly log: Logger,
    acks: Acks,
  ) {
    acks.subscribe((events) => this.noteAcked(events));
  }

  /** @param announcements the events of base listeners @returns those that must not go to core */
  async repeatsAmong(announcements: TokenEvent[], call: Call): Promise<Set<TokenEvent>> {
    const namespace = announcements[0]?.data.namespace;
    if (namespace === undefined) return new Set();
    const known = await persist('list the creations', call, (attempt) =>
      this.records.read(namespace, attempt),
    );
    const repeats = announcements.filter((event) => {
      const { poolLocator, blockchain, data } = event.data;
      if (!known || this.acked.has(keyOf(event)) || known.has(parseLocator(poolLocator)))
        return true;
      if (Number(blockchain.info.blockNumber) >= known.firstBlock) return false;
      const { transactionHash } = blockchain.info;
      const fields = { poolLocator, transactionHash, data: data.slice(0, 200) };
      call.log.warn(fields, 'left out a creation that core may have had');
      return true;
    });
    for (const event of announcements) this.sent.add(event);
    return new Set(repeats);
  }

  /** @param events of one namespace */
  private noteAcked(events: TokenEvent[]): void {
    const announcements = events.filter((event) => this.sent.has(event));
    const namespace = announcements[0]?.data.namespace;
    if (namespace === undefined) return;
    for (const event of announcements) this.acked.set(keyOf(event), true);
    const pools = announcements.map(({ data }) => parseLocator(data.poolLocator));
    const call = backgroundCall(this.log, AbortSignal.timeout(RECORD_WITHIN_MS));
    void persist('record a creation', call, (attempt) =>
      this.records.add(namespace, pools, attempt),
    );
  }
}

function keyOf({ data }: TokenEvent): string {
  return `${data.namespace}:${data.poolLocator}`;
}
