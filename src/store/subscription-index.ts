import { CREATION_LABELS, type Label } from '../erc1155/contract-abi.js';
import { idsIn, type ChainLog } from '../erc1155/decode-log.js';
import type { Pool } from '../erc1155/locator.js';
import type { IdRange } from '../erc1155/sample-layout.js';
import type { Subscription } from './subscriptions.js';

interface Owned {
  owner: { pool?: Pool };
}

export interface Concerned<M = Subscription> {
  subscription: M;
  /** Of a batch transfer. */
  items?: number[];
}

interface Range<M> extends Pick<Pool, 'startId' | 'endId'> {
  subscription: M;
  /** The highest `endId` of this range and of those before it. */
  reach: bigint;
}

/** The subscriptions of one contract, by their ids. Ranges may overlap. */
export class SubscriptionIndex<M extends Owned = Subscription> {
  private readonly ranges: Range<M>[] = [];
  private readonly pools = this.subscriptions.filter(({ owner }) => owner.pool);
  private readonly bases = this.subscriptions.filter(({ owner }) => !owner.pool);

  constructor(readonly subscriptions: M[]) {
    const idsOf = ({ owner }: M): IdRange => owner.pool as Pool;
    let reach = -1n;
    for (const subscription of this.pools.toSorted((a, b) =>
      Number(idsOf(a).startId - idsOf(b).startId),
    )) {
      const { startId, endId } = idsOf(subscription);
      if (endId > reach) reach = endId;
      this.ranges.push({ subscription, startId, endId, reach });
    }
  }

  /** @throws InvalidInput */
  concernedBy(log: ChainLog, label: Label): Concerned<M>[] {
    if (label === 'ApprovalForAll') return this.pools.map((subscription) => ({ subscription }));
    const ids = idsIn(log);
    if (label === 'TransferBatch') return this.concernedByItems(ids);
    const pools = ids.flatMap((id) => this.holding(id));
    const subscriptions = CREATION_LABELS.includes(label) ? [...this.bases, ...pools] : pools;
    return subscriptions.map((subscription) => ({ subscription }));
  }

  private concernedByItems(ids: bigint[]): Concerned<M>[] {
    const concerned = new Map<M, Required<Concerned<M>>>();
    for (const [item, id] of ids.entries()) {
      for (const subscription of this.holding(id)) {
        const one = concerned.get(subscription) ?? { subscription, items: [] };
        one.items.push(item);
        concerned.set(subscription, one);
      }
    }
    return [...concerned.values()];
  }

  holding(id: bigint): M[] {
    const subscriptions: M[] = [];
    for (let at = this.countStartingBy(id) - 1; ; at--) {
      const range = this.ranges[at];
      if (!range || range.reach < id) return subscriptions.reverse();
      if (range.endId >= id) subscriptions.push(range.subscription);
    }
  }

  private countStartingBy(id: bigint): number {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.ranges[middle]?.startId ?? id) <= id) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
