import { LRUCache } from 'lru-cache';
import { MAX_NAMESPACES } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import type { InHand, Relay } from './relay.js';

const OVERDUE_MS = 60_000;
/** A core that is well again acks within this, so an earlier batch is not held against it. */
const ACK_ALLOWANCE_MS = 5000;
/** Long enough for a stuck core to have been to another replica and back. */
const REMEMBERED_MS = 300_000;
const MOST_NAMED = 20;

type Holder = Pick<Relay, 'inHand' | 'awaitsAck'>;

interface Summary {
  since: number;
  logs: number;
  pools: string[];
  transactions: string[];
}

/**
 * Core retries a batch that it cannot store for ever, and tells us nothing. This names the batch.
 * Such a core also drops its connection once a minute, so the watch outlasts connections.
 */
export class OverdueWatch {
  /** By namespace, the first batch that core was sent after its last ack. */
  private readonly unanswered = new LRUCache<string, Summary>({
    max: MAX_NAMESPACES,
    ttl: REMEMBERED_MS,
  });
  private readonly reportedAt = new LRUCache<string, number>({ max: MAX_NAMESPACES });

  noteAck(namespace: string): void {
    this.unanswered.delete(namespace);
  }

  unackedMs(namespace: string, relay: Holder, now = performance.now()): number {
    return now - (this.oldest(namespace, relay, now)?.since ?? now);
  }

  /** To be called every second or so. */
  check(namespace: string, relay: Holder, log: Logger, now = performance.now()): void {
    const { inHand, awaitsAck } = relay;
    if (inHand && awaitsAck)
      this.unanswered.set(namespace, this.unanswered.get(namespace) ?? summaryOf(inHand));
    const oldest = this.oldest(namespace, relay, now);
    if (!oldest) return;
    const { since, ...batch } = oldest;
    if (now - Math.max(since, this.reportedAt.get(namespace) ?? since) < OVERDUE_MS) return;
    this.reportedAt.set(namespace, now);
    const waitingFor = awaitsAck ? "core's ack" : 'the blockchain connector';
    const fields = { seconds: Math.round((now - since) / 1000), waitingFor, ...batch };
    log.warn(fields, 'a batch is still unacked, and holds up its namespace');
  }

  private oldest(namespace: string, relay: Holder, now: number): Summary | undefined {
    const { inHand, awaitsAck } = relay;
    if (!inHand) return undefined;
    const isStuck = awaitsAck && now - inHand.since > ACK_ALLOWANCE_MS;
    return (isStuck ? this.unanswered.get(namespace) : undefined) ?? summaryOf(inHand);
  }
}

function summaryOf({ since, logs }: InHand): Summary {
  const pools = logs.map(({ listener: { pool, poolData } }) =>
    [poolData, pool?.locator ?? 'new pools'].join(' ').trim(),
  );
  const transactions = logs.map(({ log }) => log.info.transactionHash);
  return { since, logs: logs.length, pools: firstFew(pools), transactions: firstFew(transactions) };
}

function firstFew(names: string[]): string[] {
  return [...new Set(names)].slice(0, MOST_NAMED);
}
