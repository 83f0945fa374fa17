import { parseJson, textAt } from '../validation/json.js';
import { readAsCoreWould } from './core-data.js';

/** The part of a request's `data` that an event may be given when the chain does not carry it. */
export interface TransactionClaim {
  /** Core's `tx` and `txtype`, as an event's `data`. */
  data: string;
  /**
   * The request also names a message. That is left out: other members would see the transfer
   * without it, and so never confirm the message that this member would send.
   */
  dropsMessage: boolean;
}

/** Undefined unless `data` names a transaction of core. */
export function transactionClaim(data: string): TransactionClaim | undefined {
  const { tx, txtype } = readAsCoreWould(data);
  if (tx === undefined) return undefined;
  return {
    data: JSON.stringify({ tx, txtype }),
    dropsMessage: !!textAt(parseJson(data), 'message'),
  };
}
