import { printable } from '../../erc1155/reverts.js';
import { counted } from '../../plumbing/counted.js';
import { groupBy } from '../../plumbing/group-by.js';
import { EXIT, type Outcome } from '../command.js';
import type { Airdrop } from './airdrop.js';
import { payeeOf, totalOf, type Row } from './payment.js';

/** What a run has found before it sends anything. */
export interface Plan {
  rows: Row[];
  /** Confirmed, from earlier runs. */
  paidBefore: number;
  /** Sent by earlier runs, and not confirmed. */
  onTheirWay: number;
  batches: Row[][];
}

export function dryRunOutcome(plan: Plan): Outcome {
  const toPay = plan.batches.flat().sort(byLine);
  const lines = [
    ...toPay.map((row) => `line ${row.line}: ${row.amount} to ${payeeOf(row)}`),
    ...(plan.paidBefore > 0 ? [`Paid before: ${counted(plan.paidBefore, 'row')}.`] : []),
    ...(plan.onTheirWay > 0 ? [`On their way: ${counted(plan.onTheirWay, 'row')}.`] : []),
    `Would pay ${summary(plan.batches)}. Nothing was sent.`,
  ];
  const report = {
    ...totals(plan, plan.batches),
    onTheirWay: plan.onTheirWay,
    toPay: toPay.map(inJson),
  };
  return { code: EXIT.ok, text: lines.join('\n'), report };
}

export function runOutcome(plan: Plan, { paid, unpaid, unconfirmed }: Airdrop): Outcome {
  const left = unpaid.size + unconfirmed.size;
  const lines = [
    ...(plan.paidBefore > 0 ? [`Paid before: ${counted(plan.paidBefore, 'row')}.`] : []),
    `Paid ${summary(paid)}.`,
    ...byReason('UNPAID', unpaid),
    ...byReason('UNCONFIRMED', unconfirmed),
    left === 0
      ? 'Core has confirmed every row.'
      : `Core has not confirmed ${counted(left, 'row')}. To go on, run this again under the same name.`,
  ];
  const listed = (rows: Map<Row, string>): object[] =>
    [...rows.keys()].sort(byLine).map((row) => ({ ...inJson(row), reason: rows.get(row) }));
  return {
    code: unconfirmed.size > 0 ? EXIT.couldNotTell : left > 0 ? EXIT.faultFound : EXIT.ok,
    text: lines.join('\n'),
    report: {
      ...totals(plan, paid),
      paid: paid.flat().length,
      unpaid: listed(unpaid),
      unconfirmed: listed(unconfirmed),
    },
  };
}

function totals({ rows, paidBefore }: Plan, batches: Row[][]): object {
  return {
    rows: rows.length,
    total: String(totalOf(rows)),
    paidBefore,
    transactions: batches.length,
  };
}

function summary(batches: Row[][]): string {
  const rows = batches.flat();
  return `${counted(rows.length, 'row')}, ${totalOf(rows)} in all, in ${counted(batches.length, 'transaction')}`;
}

function byReason(label: string, reasons: Map<Row, string>): string[] {
  const groups = groupBy([...reasons.keys()].sort(byLine), (row) => String(reasons.get(row)));
  return [...groups].map(([reason, rows]) => `${label}, ${linesOf(rows)}: ${printable(reason)}`);
}

/** `lines 2-5, 9` */
function linesOf(rows: Row[]): string {
  const stretches = groupBy(rows.entries(), ([at, { line }]) => line - at);
  const ranges = [...stretches].map(([offset, stretch]) =>
    [...new Set([stretch[0], stretch.at(-1)])].map((entry) => offset + (entry?.[0] ?? 0)).join('-'),
  );
  return `${rows.length === 1 ? 'line' : 'lines'} ${ranges.join(', ')}`;
}

function inJson({ line, to, amount, tokenIndex }: Row): object {
  return { line, address: to, amount: String(amount), tokenIndex: tokenIndex?.toString() };
}

function byLine(one: Row, other: Row): number {
  return one.line - other.line;
}
