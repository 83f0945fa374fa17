import type { Logger } from '../telemetry/logger.js';
import type { InHand } from './relay.js';

const OVERDUE_MS = 60_000;
const MOST_NAMED = 20;

/** Core retries a batch that it cannot store for ever, and tells us nothing. This names the batch. */
export class OverdueWatch {
  private reportedAt = -Infinity;

  constructor(private readonly log: Logger) {}

  check(inHand: InHand | undefined, isWithCore: boolean, now = performance.now()): void {
    if (!inHand || now - Math.max(inHand.since, this.reportedAt) < OVERDUE_MS) return;
    this.reportedAt = now;
    const { logs, since } = inHand;
    const pools = logs.map(({ listener: { pool, poolData } }) =>
      [poolData, pool?.locator ?? 'new pools'].join(' ').trim(),
    );
    const fields = {
      seconds: Math.round((now - since) / 1000),
      waitingFor: isWithCore ? "core's ack" : 'the blockchain connector',
      logs: logs.length,
      pools: firstFew(pools),
      transactions: firstFew(logs.map(({ log }) => log.info.transactionHash)),
    };
    this.log.warn(fields, 'a batch is still unacked, and holds up its namespace');
  }
}

function firstFew(names: string[]): string[] {
  return [...new Set(names)].slice(0, MOST_NAMED);
}
