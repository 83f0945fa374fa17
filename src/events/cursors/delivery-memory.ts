import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { ChainLog } from '../../erc1155/decode-log.js';
import { blockOf, positionOf, type Position } from '../../erc1155/position.js';
import type { OpenPool } from './open-cursors.js';

/** `offered`: an approval that went to core only if it was current. */
type Outcome = 'acked' | 'offered';

const REMEMBERED = 50_000;

/** What this process has lately delivered. It spares core repeats, which core would ignore. */
@Injectable()
export class DeliveryMemory {
  /** It has forgotten nothing of later blocks. */
  forgottenThrough = -1;
  private readonly outcomes = new LRUCache<string, Outcome>({
    max: REMEMBERED,
    noDisposeOnSet: true,
    dispose: (_, key) => (this.forgottenThrough = Math.max(this.forgottenThrough, parseInt(key))),
  });
  private readonly latestApprovals = new LRUCache<string, Position>({ max: REMEMBERED });
  private highestBlock = -1;

  outcomeOf(log: ChainLog, to: OpenPool): Outcome | undefined {
    return blockOf(log) > this.highestBlock ? undefined : this.outcomes.peek(keyOf(log, to));
  }

  /** Whether a later approval by the same account for the same operator has been delivered. */
  isSuperseded(approval: ChainLog, to: OpenPool): boolean {
    return positionOf(approval) < (this.latestApprovals.get(subjectOf(approval, to)) ?? '');
  }

  record(log: ChainLog, to: OpenPool, outcome: Outcome): void {
    this.outcomes.set(keyOf(log, to), outcome);
    this.highestBlock = Math.max(this.highestBlock, blockOf(log));
    if ('approved' in log.fields && !this.isSuperseded(log, to))
      this.latestApprovals.set(subjectOf(log, to), positionOf(log));
  }
}

/** After a fork, another log can have the same position. */
function keyOf(log: ChainLog, to: OpenPool): string {
  return [positionOf(log), log.info.transactionHash.slice(-8), to.holder.record.id].join(' ');
}

function subjectOf({ fields }: ChainLog, to: OpenPool): string {
  return [fields.account, fields.operator, to.holder.record.id].join(' ');
}
