import { LRUCache } from 'lru-cache';
import { OVERLAP } from '../../../blockchain/streams/margins.js';
import type { Query } from '../../chain-reader.js';

const MOST_DOUBLINGS = 6;

/** How often new streams have been tried in vain on each read that stands still. */
export class Renewals {
  private readonly counts = new LRUCache<string, number>({ max: 10_000 });

  constructor(private readonly quietMs: number) {}

  /** Longer each time, since one page of a slow node looks like a standstill too. */
  deadlineMs(query: Query): number {
    return this.quietMs * (2 ** Math.min(this.countFor(query), MOST_DOUBLINGS) - 1);
  }

  /** Every second new stream, since evmconnect cannot pass a log whose transaction the node lacks. */
  shouldSkipTransactions(query: Query): boolean {
    const count = this.countFor(query);
    return count > 0 && count % 2 === 0;
  }

  /** @param through how far the read has come, and so where its successor will begin */
  add(query: Query, through: number): void {
    const next = { ...query, from: Math.max(query.from, through + 1 - OVERLAP) };
    this.counts.set(keyOf(next), this.countFor(next) + 1);
  }

  private countFor(query: Query): number {
    return this.counts.get(keyOf(query)) ?? 0;
  }
}

function keyOf({ contract, labels, from, to }: Query): string {
  return [contract, labels, from, to === undefined].join();
}
