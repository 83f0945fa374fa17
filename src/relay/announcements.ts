import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { backgroundCall, persist, type Call } from '../blockchain/call.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import { parseLocator } from '../erc1155/locator.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import { Creations } from '../pools/creations.js';
import { CreationRecords, type KnownCreations, type Origin } from '../store/creation-records.js';
import { MissedActivations } from '../store/missed-activations.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { AckedEvents } from './acked-events.js';
import { OwnCreations } from './own-creations.js';

/** A deletion writes the same record, so one that is given up brings no pool back. */
const RECORD_WITHIN_MS = 60_000;

/**
 * Core defines a pool on any creation that has the `tx` of one of its requests, and is blocked by a
 * second. So it hears only of those that its own requests have made, and of one for each `tx`.
 */
@Injectable()
export class Announcements {
  /** The keys of what core has acked. It covers the moment between an ack and its record. */
  private readonly acked = new LRUCache<string, true>({ max: 30_000 });

  constructor(
    private readonly records: CreationRecords,
    private readonly transactions: Transactions,
    private readonly creations: Creations,
    private readonly missed: MissedActivations,
    @Inject(LOGGER) private readonly log: Logger,
    private readonly acks: AckedEvents,
  ) {}

  /** @param announcements the events of bases @returns those that must not go to core */
  async withheldAmong(announcements: TokenEvent[], call: Call): Promise<Set<TokenEvent>> {
    if (announcements.length === 0) return new Set();
    const answers = await persist('find out whose creations these are', call, (attempt) =>
      this.answersAmong(announcements, attempt),
    );
    for (const [event, origin] of answers ?? [])
      this.acks.whenAcked(event, () => this.record(event, origin));
    return new Set(announcements.filter((event) => !answers?.has(event)));
  }

  private async answersAmong(events: TokenEvent[], call: Call): Promise<Map<TokenEvent, Origin>> {
    const { namespace } = (events[0] as TokenEvent).data;
    const known = await this.records.read(namespace, call);
    const own = new OwnCreations(this.transactions, call);
    const answers = new Map<TokenEvent, Origin>();
    const inBatch = new Set<string>();
    const isTaken = (key: string): boolean =>
      inBatch.has(key) || this.acked.has(`${namespace} ${key}`);
    for (const event of events) {
      if (isTaken(event.data.poolLocator) || mayHaveHad(event, known, call)) continue;
      const { tx } = readAsCoreWould(event.data.data);
      const isSecond = tx !== undefined && (isTaken(tx) || known.hasAnswered(tx));
      const open = known.requests.filter(({ id }) => !isTaken(id));
      const origin = isSecond ? undefined : await own.originOf(event, open, tx);
      this.creations.noteAnnouncement(event, origin !== undefined);
      if (!origin) {
        call.log.info(fieldsOf(event), 'left out a creation that core has not asked for');
        continue;
      }
      const pool = parseLocator(event.data.poolLocator);
      if (pool.address) await this.missed.expect(namespace, pool, pool.address, call);
      const answer = { ...origin, tx };
      answers.set(event, answer);
      for (const key of keysOf(event, answer)) inBatch.add(key);
    }
    return answers;
  }

  private record(event: TokenEvent, origin: Origin): void {
    const { namespace, poolLocator } = event.data;
    for (const key of keysOf(event, origin)) this.acked.set(`${namespace} ${key}`, true);
    const call = backgroundCall(this.log, AbortSignal.timeout(RECORD_WITHIN_MS));
    void persist('record a creation', call, (attempt) =>
      this.records.add(namespace, parseLocator(poolLocator), attempt, origin),
    );
  }
}

function mayHaveHad(event: TokenEvent, known: KnownCreations, { log }: Call): boolean {
  const { poolLocator, blockchain } = event.data;
  if (known.has(parseLocator(poolLocator))) return true;
  if (Number(blockchain.info.blockNumber) >= known.firstBlock) return false;
  log.warn(fieldsOf(event), 'left out a creation that core may have had');
  return true;
}

/** What an announcement uses up: its pool, core's transaction and the request. */
function keysOf({ data }: TokenEvent, { tx, request }: Origin): string[] {
  return [data.poolLocator, tx, request?.id].filter((key) => key !== undefined);
}

function fieldsOf({ data: { poolLocator, blockchain, data } }: TokenEvent): object {
  const { transactionHash } = blockchain.info;
  return { poolLocator, transactionHash, data: data.slice(0, 200) };
}
