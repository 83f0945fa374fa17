import type { TokenEvent } from '../../erc1155/token-events.schema.js';
import { groupBy } from '../../plumbing/group-by.js';
import { movementOf, type Approval, type Ledger, type Movement } from './entries.js';
import { Holdings } from './holdings.js';

/** One pool, as the chain's logs have it. */
export class ChainLedger implements Ledger {
  readonly transfers = new Map<string, Movement>();
  readonly approvals = new Map<string, Approval>();
  private readonly idsByTransaction = new Map<string, string[]>();

  constructor(readonly holdings = new Holdings()) {}

  /** Of the transfers that a transaction has made. */
  idsIn(transactionHash: string): string[] {
    return this.idsByTransaction.get(transactionHash) ?? [];
  }

  /** One that it has already, or an approval that is not the last, changes nothing. */
  record({ event, data }: TokenEvent, id: string): void {
    const { transactionHash } = data.blockchain.info;
    if (event === 'token-approval') {
      const isLast = id > (this.approvals.get(data.subject)?.id ?? '');
      if (isLast)
        this.approvals.set(data.subject, { id, approved: data.approved, transactionHash });
    } else if (event !== 'token-pool' && !this.transfers.has(id)) {
      const movement = movementOf(data);
      this.transfers.set(id, movement);
      this.holdings.apply(movement, BigInt(String(data.blockchain.output.id)));
      const ids = this.idsIn(transactionHash);
      ids.push(id);
      this.idsByTransaction.set(transactionHash, ids);
    }
  }

  /**
   * The events of a receipt that it lacks. They are told by what they do, since a receipt may number
   * its logs differently.
   */
  lackedAmong(events: TokenEvent[], transactionHash: string): TokenEvent[] {
    const had = groupBy(this.idsIn(transactionHash), (id) => this.transfers.get(id));
    return events.filter(({ event, data }) =>
      event === 'token-approval'
        ? this.approvals.get(data.subject)?.transactionHash !== transactionHash
        : event !== 'token-pool' && !had.get(movementOf(data))?.pop(),
    );
  }
}
