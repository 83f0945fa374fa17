import { address, uint256 } from '../../erc1155/values.js';
import { parseOrThrow } from '../../validation/formats.js';
import { listAt, textAt, valueAt } from '../../validation/json.js';
import { field } from '../clients/core-api.js';
import { payeeOf, type Payment } from './payment.js';

export type State =
  /** Core has its transfers. */
  | 'confirmed'
  /** The blockchain connector has taken it. */
  | 'sent'
  /** It may have been sent. Repeating it is safe, since it keeps its request id. */
  | 'unanswered'
  /** It may have been sent, and repeating it could pay twice. */
  | 'doubtful'
  /** The token connector has sent nothing. */
  | 'refused'
  /** Its transaction has reverted, or will never run. */
  | 'failed';

/** One operation of core, which pays a batch. */
export interface Attempt {
  /** Of the operation. */
  id: string;
  idempotencyKey: string;
  poolId: string;
  signer: string;
  payments: Payment[];
  state: State;
  /** Why it has not got further. */
  reason?: string;
}

/** Core keeps the connector's status only as words. */
const REFUSAL = /FF10274: [^:]*: Bad Request: (.*)/s;
/** What the connector says when ethconnect, which forgets request ids, has left it in doubt. */
const NOT_TO_REPEAT = 'may have been sent';

export function hasPaidNobody({ state }: Attempt): boolean {
  return state === 'refused' || state === 'failed';
}

/** What an error of core says of a batch that it has stored. */
export function stateAfter(error: string): State {
  if (REFUSAL.test(error)) return 'refused';
  return error.includes(NOT_TO_REPEAT) ? 'doubtful' : 'unanswered';
}

export function isSameBatch({ payments }: Attempt, others: Payment[]): boolean {
  const inText = (all: Payment[]): string =>
    all.map((one) => `${payeeOf(one)} ${one.amount}`).join();
  return inText(payments) === inText(others);
}

/** What the operations of one of core's transactions say. It has several once someone has retried one. */
export function attemptsAmong(operations: unknown[], idempotencyKey: string): Attempt[] {
  return operations.flatMap((operation) => {
    const [input, error = ''] = [valueAt(operation, 'input'), textAt(operation, 'error')];
    const attempt = {
      id: field(operation, 'id'),
      idempotencyKey,
      poolId: field(input, 'pool'),
      signer: field(input, 'key'),
      payments: [input, ...listAt(input, 'config', 'batch')].map(toPayment),
      state: stateOf(field(operation, 'status'), error, operations.length),
      reason: REFUSAL.exec(error)?.[1] ?? (error || undefined),
    };
    return hasPaidNobody(attempt) && textAt(operation, 'retry') ? [] : attempt;
  });
}

function stateOf(status: string, error: string, operations: number): State {
  if (status === 'Failed') return 'failed';
  if (status !== 'Initialized') return 'sent';
  const state = stateAfter(error);
  // A repeated key sends each of the transaction's operations that is still Initialized.
  return state === 'unanswered' && operations > 1 ? 'doubtful' : state;
}

function toPayment(item: unknown): Payment {
  return {
    to: parseOrThrow(address, valueAt(item, 'to'), "an earlier payment's address"),
    amount: parseOrThrow(uint256, valueAt(item, 'amount'), "an earlier payment's amount"),
    tokenIndex: uint256.parse(valueAt(item, 'tokenIndex')),
  };
}
