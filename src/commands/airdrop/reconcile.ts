import { InvalidInput } from '../../validation/invalid-input.js';
import { hasPaidNobody, type Attempt } from './attempt.js';
import { SHOWN } from './each-by-line.js';
import { payeeOf, type Row } from './payment.js';

export interface Sent {
  idempotencyKey: string;
  rows: Row[];
  /** If an earlier run has sent it. */
  attempt?: Attempt;
}

/**
 * Sets the rows that earlier runs have sent apart from the rest. Each payment that was sent must still
 * be in the file as it was: otherwise it may have become a row that looks new.
 * @throws InvalidInput where one is not
 */
export function reconcile(
  rows: Row[],
  attempts: Attempt[],
  poolId: string,
): { paid: number; open: Sent[]; unsent: Row[] } {
  const live = attempts.filter((attempt) => !hasPaidNobody(attempt));
  if (live.some((attempt) => attempt.poolId !== poolId))
    throw new InvalidInput('an airdrop of this name has paid in another pool: choose a new --name');

  const inFile = new Map(rows.map((row) => [payeeOf(row), row]));
  const unsent = new Set(rows);
  const faults: string[] = [];
  const sent = live.map((attempt) => ({
    attempt,
    idempotencyKey: attempt.idempotencyKey,
    rows: attempt.payments.flatMap((payment) => {
      const row = inFile.get(payeeOf(payment));
      if (row?.amount === payment.amount && unsent.delete(row)) return row;
      const fact = `${payeeOf(payment)} was sent ${payment.amount}`;
      if (!row) faults.push(`${fact}, and is no longer in the file`);
      else if (row.amount !== payment.amount)
        faults.push(`line ${row.line}: ${fact}, and the file now says ${row.amount}`);
      else faults.push(`line ${row.line}: ${fact} twice: see core's operation ${attempt.id}`);
      return [];
    }),
  }));
  const open = sent.filter(({ attempt }) => attempt.state !== 'confirmed');
  const paid = rows.length - unsent.size - open.flatMap(({ rows }) => rows).length;
  if (faults.length === 0) return { paid, open, unsent: [...unsent] };
  const more = faults.length > SHOWN ? [`and ${faults.length - SHOWN} more`] : [];
  throw new InvalidInput([
    ...faults.slice(0, SHOWN),
    ...more,
    'Keep the rows that were sent as they were, and pay any difference under a new --name.',
  ]);
}
