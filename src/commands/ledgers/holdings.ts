import { splitMovement, type Movement } from './entries.js';

/** `<account> <token id>` */
export type Holding = string;

/** A balance on which the contract and its logs disagree. */
export interface Contradiction {
  account: string;
  id: string;
  logs: string;
  contract: string;
}

export function contradictionInWords({ account, id, logs, contract }: Contradiction): string {
  return `balance of ${account} in id ${id}: the logs add up to ${logs}, the contract has ${contract}`;
}

export function splitHolding(holding: Holding): [account: string, id: string] {
  const [account = '', id = ''] = holding.split(' ');
  return [account, id];
}

/** What each account holds of each token id, by the logs. A zero is kept. */
export class Holdings {
  readonly amounts = new Map<Holding, bigint>();

  /** New ones come last. */
  get all(): Holding[] {
    return [...this.amounts.keys()];
  }

  add(account: string, id: bigint, amount: bigint): void {
    const holding = [account, id].join(' ');
    this.amounts.set(holding, (this.amounts.get(holding) ?? 0n) + amount);
  }

  apply(movement: Movement, id: bigint): void {
    const { from, to, amount } = splitMovement(movement);
    if (from) this.add(from, id, -BigInt(amount));
    if (to) this.add(to, id, BigInt(amount));
  }

  /** @param balances the contract's, for the first so many of `all` */
  contradictedBy(balances: bigint[]): Contradiction[] {
    return this.all.flatMap((holding, at) => {
      const [logs, contract = logs] = [this.amounts.get(holding), balances[at]];
      if (logs === contract) return [];
      const [account, id] = splitHolding(holding);
      return { account, id, logs: String(logs), contract: String(contract) };
    });
  }
}
