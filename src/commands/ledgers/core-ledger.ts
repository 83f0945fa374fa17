import type { CoreApi } from '../clients/core-api.js';
import { apply, type Approval, type Ledger, type Movement } from './entries.js';

export type CoreSnapshot = Ledger & Pick<CoreLedger, 'balances' | 'unexplained'>;

const EPOCH = '1970-01-01T00:00:01Z';

/** One pool as core has it, read while core goes on storing more. */
export class CoreLedger implements Ledger {
  readonly transfers = new Map<string, Movement>();
  approvals = new Map<string, Approval>();
  balances = new Map<string, bigint>();
  /** By how much a balance exceeds what core's own transfers add up to, where it does. */
  unexplained = new Map<string, bigint>();
  private readonly sums = new Map<string, bigint>();
  private storedUpTo?: string;

  constructor(
    private readonly api: CoreApi,
    private readonly poolId: string,
  ) {}

  /**
   * A busy balance never stands still, but it must have been the sum of the transfers at some
   * moment between the listing before it and the listing after it.
   */
  async refresh(): Promise<void> {
    if (this.storedUpTo === undefined) await this.readAll();
    await this.readNew();
    this.balances = await this.api.balances(this.poolId);
    const unexplained = new Map<string, bigint>();
    for (const holder of [...this.balances.keys(), ...this.sums.keys()])
      if (this.excessOf(holder) !== 0n) unexplained.set(holder, this.excessOf(holder));
    await this.readNew((holder) => this.excessOf(holder) === 0n && unexplained.delete(holder));
    this.unexplained = unexplained;
    this.approvals = await this.api.currentApprovals(this.poolId);
  }

  private excessOf(holder: string): bigint {
    return (this.balances.get(holder) ?? 0n) - (this.sums.get(holder) ?? 0n);
  }

  private async readAll(): Promise<void> {
    // Taken first: what core stores during the listing can have an id that the listing has passed.
    const storedUpTo = (await this.api.newestTransfer())?.created ?? EPOCH;
    for await (const { id, movement } of this.api.transfers(this.poolId)) this.add(id, movement);
    this.storedUpTo = storedUpTo;
  }

  private async readNew(onChange?: (holder: string) => unknown): Promise<void> {
    const stored = this.api.transfers(this.poolId, this.storedUpTo);
    for await (const { id, created, movement } of stored) {
      for (const holder of this.add(id, movement)) onChange?.(holder);
      this.storedUpTo = created;
    }
  }

  private add(id: string, movement: Movement): string[] {
    if (this.transfers.has(id)) return [];
    this.transfers.set(id, movement);
    return apply(movement, this.sums);
  }
}
