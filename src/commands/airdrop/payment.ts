import type { Pool } from '../../erc1155/locator.js';
import type { Address } from '../../erc1155/values.js';

export type Means = 'mint' | 'transfer';

export interface Payment {
  to: Address;
  amount: bigint;
  tokenIndex?: bigint;
}

/** A payment that the file asks for. */
export interface Row extends Payment {
  line: number;
}

/** An address, with its token if that matters. An airdrop pays each at most once. */
export function payeeOf({ to, tokenIndex }: Payment): string {
  return tokenIndex === undefined ? to : `${to} (token ${tokenIndex})`;
}

export function totalOf(payments: Payment[]): bigint {
  return payments.reduce((sum, { amount }) => sum + amount, 0n);
}

/** How many transfers they make. A contract that numbers its own tokens makes one for each. */
export function transfersOf(payments: Payment[], { type }: Pool): number {
  const isNumbered = type === 'nonfungible' && payments[0]?.tokenIndex === undefined;
  return isNumbered ? Number(totalOf(payments)) : payments.length;
}
