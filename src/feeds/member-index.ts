import { idsIn, type ChainLog } from '../erc1155/decode-log.js';
import type { Pool } from '../erc1155/locator.js';
import { CREATION_LABELS, type Label } from '../pools/listener-name.js';
import type { Member } from '../pools/members.js';

interface Owned {
  owner: { pool?: Pool };
}

export interface Concerned<M = Member> {
  member: M;
  /** Of a batch transfer. */
  items?: number[];
}

interface Range<M> extends Pick<Pool, 'startId' | 'endId'> {
  member: M;
  /** The highest `endId` of this range and of those before it. */
  reach: bigint;
}

/** The members of one contract, by their ids. Ranges may overlap. */
export class MemberIndex<M extends Owned = Member> {
  private readonly ranges: Range<M>[] = [];
  private readonly pools: M[];
  private readonly bases: M[];

  constructor(readonly members: M[]) {
    this.pools = members.filter(({ owner }) => owner.pool);
    this.bases = members.filter(({ owner }) => !owner.pool);
    const ranges = members
      .flatMap((member) => (member.owner.pool ? [{ member, pool: member.owner.pool }] : []))
      .sort((one, other) => Number(one.pool.startId - other.pool.startId));
    let reach = -1n;
    for (const { member, pool } of ranges) {
      if (pool.endId > reach) reach = pool.endId;
      this.ranges.push({ member, startId: pool.startId, endId: pool.endId, reach });
    }
  }

  /** @throws InvalidInput */
  concernedBy(log: ChainLog, label: Label): Concerned<M>[] {
    if (label === 'ApprovalForAll') return this.pools.map((member) => ({ member }));
    const ids = idsIn(log);
    if (label === 'TransferBatch') return this.concernedByItems(ids);
    const pools = ids.flatMap((id) => this.holding(id));
    const members = CREATION_LABELS.includes(label) ? [...this.bases, ...pools] : pools;
    return members.map((member) => ({ member }));
  }

  private concernedByItems(ids: bigint[]): Concerned<M>[] {
    const concerned = new Map<M, Required<Concerned<M>>>();
    for (const [item, id] of ids.entries()) {
      for (const member of this.holding(id)) {
        const one = concerned.get(member) ?? { member, items: [] };
        one.items.push(item);
        concerned.set(member, one);
      }
    }
    return [...concerned.values()];
  }

  private holding(id: bigint): M[] {
    const members: M[] = [];
    for (let at = this.countStartingBy(id) - 1; ; at--) {
      const range = this.ranges[at];
      if (!range || range.reach < id) return members.reverse();
      if (range.endId >= id) members.push(range.member);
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
