import { statSync } from 'node:fs';
import { CsvError, parse } from 'csv-parse/sync';
import { readTextFile } from '../../config/read-text-file.js';
import type { PoolType } from '../../erc1155/sample-layout.js';
import { address, checkedAddress, uint256, ZERO_ADDRESS } from '../../erc1155/values.js';
import { parseOrThrow, type Format } from '../../validation/formats.js';
import { InvalidInput, quote } from '../../validation/invalid-input.js';
import { eachByLine } from './each-by-line.js';
import { payeeOf, type Row } from './payment.js';

export const LIMITS = { rows: 100_000, mebibytes: 16 };
/** How many rows may be above the header. */
const TITLE_ROWS = 50;
const DELIMITERS = [',', ';', '\t'];
/** In the order of a file without a header. */
const COLUMNS = ['address', 'amount', 'tokenindex'];

interface Line {
  line: number;
  cells: string[];
}

/** What a file says, before the pool is known. */
export interface Sheet {
  rows: Row[];
  hasHeader: boolean;
}

/** Digits alone: `1,000` and `1.000` each have two meanings, and `1.2E+18` has lost its last digits. */
const digits: Format<bigint> = {
  rule: 'a whole number in plain digits, below 2^256',
  parse: (raw) => (/^\d+$/.test(String(raw)) ? uint256.parse(raw) : undefined),
};

/** @throws InvalidInput unless every row is beyond doubt */
export function readSheet(path: string): Sheet {
  if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > LIMITS.mebibytes * 2 ** 20)
    throw new InvalidInput(`it has over ${LIMITS.mebibytes} MiB: split it into several airdrops`);
  const text = readTextFile(path).replace(/\r\n?/g, '\n');
  const lines = linesOf(text, delimiterOf(text), TITLE_ROWS + LIMITS.rows + 2);

  const at = lines.slice(0, TITLE_ROWS + 1).findIndex(({ cells }) => isHeader(cells));
  const [header, title, body] = [lines[at], lines.slice(0, Math.max(0, at)), lines.slice(at + 1)];
  const [first] = body;
  if (!first) throw new InvalidInput('it has no rows');
  if (body.length > LIMITS.rows)
    throw new InvalidInput(`it has over ${LIMITS.rows} rows: split it into several airdrops`);
  if (!header && !address.parse(first.cells[0]) && !digits.parse(first.cells[1])) {
    throw new InvalidInput(
      `line ${first.line}: ${quote(first.cells.join(' '))} is neither an address and an amount, nor a header with the columns address and amount`,
    );
  }
  eachByLine(title, ({ cells }) => {
    if (cells.some(address.parse) && cells.some(digits.parse))
      throw new InvalidInput('a row with an address and an amount is above the header');
  });

  const names = header?.cells.map(columnName) ?? COLUMNS;
  const twice = COLUMNS.find((name) => names.indexOf(name) !== names.lastIndexOf(name));
  if (header && twice)
    throw new InvalidInput(`line ${header.line}: two columns are named ${twice}`);
  const width = (header ?? first).cells.length;
  const rows = new Map<string, Row>();
  eachByLine(body, (line) => {
    const row = toRow(line, names, width);
    const earlier = rows.get(payeeOf(row));
    if (earlier)
      throw new InvalidInput(`${payeeOf(row)} is on line ${earlier.line} too: give it one row`);
    rows.set(payeeOf(row), row);
  });
  return { rows: [...rows.values()], hasHeader: header !== undefined };
}

/** A fungible pool has no use for `tokenIndex`, so there an address gets the sum of its rows. */
export function rowsFor(type: PoolType, { rows, hasHeader }: Sheet): Row[] {
  if (type === 'nonfungible') return rows;
  const sums = new Map<string, Row>();
  eachByLine(rows, ({ to, amount, tokenIndex, line }) => {
    if (tokenIndex !== undefined && !hasHeader) throw strayCell(String(tokenIndex));
    const { line: first = line, amount: before = 0n } = sums.get(to) ?? {};
    sums.set(to, { to, amount: before + amount, line: first });
  });
  return [...sums.values()];
}

/** The one that sets the most addresses and column names apart. */
function delimiterOf(text: string): string {
  const isKnown = (cell: string): boolean =>
    COLUMNS.includes(columnName(cell)) || !!address.parse(cell);
  const scores = DELIMITERS.map(
    (delimiter) =>
      parse(text, { ...dialect(delimiter), to: 2 * TITLE_ROWS, skip_records_with_error: true })
        .flat()
        .filter((cell) => isKnown(cell.trim())).length,
  );
  return DELIMITERS[scores.indexOf(Math.max(...scores))] ?? ',';
}

function dialect(delimiter: string): object {
  const lenient = { trim: true, relax_quotes: true, relax_column_count: true };
  return { ...lenient, delimiter, skip_empty_lines: true, skip_records_with_empty_values: true };
}

/** The first `most` rows that are not empty. */
function linesOf(text: string, delimiter: string, most: number): Line[] {
  const lines: Line[] = [];
  const keep = (cells: string[], { lines: last }: { lines: number }): string[] => {
    const line = last + 1 - cells.join().split('\n').length;
    lines.push({ line, cells: cells.map((cell) => cell.trim()) });
    return [];
  };
  try {
    parse(text, { ...dialect(delimiter), to: most, on_record: keep });
    return lines;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const after = lines.at(-1)?.line ?? 0;
    throw new InvalidInput(`line ${after + 1}: a quote is misplaced or not closed`);
  }
}

function columnName(cell: string): string {
  return cell.toLowerCase().replace(/[\s_-]/g, '');
}

function isHeader(cells: string[]): boolean {
  const names = cells.map(columnName);
  return names.includes('address') && names.includes('amount');
}

/** @param width how many cells the header has, or else the first row */
function toRow({ line, cells }: Line, names: string[], width: number): Row {
  const [to, amount, tokenIndex] = COLUMNS.map((name) => cells[names.indexOf(name)]);
  if (cells.some((cell) => /\n.*0x[\da-f]{40}/is.test(cell)))
    throw new InvalidInput('a quote is not closed, and takes in the rows below');
  if (!to || !amount) throw new InvalidInput(`the ${to ? 'amount' : 'address'} is missing`);
  const checksumFault = checkedAddress.explain?.(to);
  if (checksumFault) throw new InvalidInput(checksumFault);
  const row = {
    line,
    to: parseOrThrow(address, to, 'the address'),
    amount: parseOrThrow(digits, amount, 'the amount'),
    tokenIndex: tokenIndex ? parseOrThrow(digits, tokenIndex, 'the tokenIndex') : undefined,
  };

  // Without quotes, the comma of 1,000 makes one more cell.
  const next = cells[names.indexOf('amount') + 1] ?? '';
  const stray =
    cells.length > width && digits.parse(next) !== undefined
      ? next
      : cells.slice(names.length).find(Boolean);
  if (stray) throw strayCell(stray);
  if (row.to === ZERO_ADDRESS) throw new InvalidInput('the zero address cannot be paid');
  if (row.amount === 0n) throw new InvalidInput('the amount is 0: correct or remove the row');
  return row;
}

function strayCell(cell: string): InvalidInput {
  return new InvalidInput(
    `it has a cell too many (${quote(cell)}): write amounts without commas, and name each column in a header`,
  );
}
