import type { Label } from '../../erc1155/contract-abi.js';
import { idsIn, type ChainLog } from '../../erc1155/decode-log.js';
import type { Pool } from '../../erc1155/locator.js';
import { positionOf, type Position } from '../../erc1155/position.js';
import type { Address } from '../../erc1155/values.js';
import { SubscriptionIndex } from '../../store/subscription-index.js';

export interface Uncovered {
  contract: Address;
  transfers: number;
  /** The first few. */
  ids: string[];
}

const MOST_IDS = 100;

/** Counts a contract's transfers of ids that are in no pool. */
export class UncoveredCount {
  private transfers = 0;
  private readonly ids = new Set<bigint>();
  /** Each kind of log comes in order, but a read that is resumed repeats some. */
  private readonly last = new Map<Label, Position>();
  private readonly index = new SubscriptionIndex(this.pools.map((owner) => ({ owner })));

  constructor(
    private readonly contract: Address,
    private readonly pools: { pool: Pool }[],
  ) {}

  get result(): Uncovered | undefined {
    const { contract, transfers, ids } = this;
    return transfers > 0 ? { contract, transfers, ids: [...ids].map(String) } : undefined;
  }

  add(log: ChainLog, label: Label): void {
    if (label === 'ApprovalForAll' || positionOf(log) <= (this.last.get(label) ?? '')) return;
    this.last.set(label, positionOf(log));
    for (const id of idsIn(log).filter((one) => this.index.holding(one).length === 0)) {
      this.transfers++;
      if (this.ids.size < MOST_IDS) this.ids.add(id);
    }
  }
}
