import { isList, textAt, valueAt } from '../validation/json.js';
import { NodeError } from './node-error.js';

/** Hex is in lower case, here and in `RawLog`. */
export interface BlockId {
  number: number;
  hash: string;
}

export interface Header extends BlockId {
  parentHash: string;
  /** Zero on chains that keep none. */
  bloom: bigint;
  transactions: string[];
}

export interface RawLog {
  address: string;
  topics: string[];
  data: string;
  blockNumber: number;
  blockHash: string;
  /** Only newer nodes give it. */
  blockTimestamp?: bigint;
  transactionHash: string;
  transactionIndex: number;
  logIndex: number;
  removed: boolean;
}

export interface MinedTransaction {
  hash: string;
  to?: string;
  input?: string;
  /** Its block's, in ms. */
  minedAt: number;
}

const HEX = /^0x[\da-f]*$/i;

export function parseHeader(block: unknown): Header {
  return {
    number: Number(quantityAt(block, 'number')),
    hash: hexAt(block, 'hash'),
    parentHash: hexAt(block, 'parentHash'),
    bloom: valueAt(block, 'logsBloom') ? quantityAt(block, 'logsBloom') : 0n,
    transactions: list(valueAt(block, 'transactions') ?? []).map((hash) => hex(hash, 'hash')),
  };
}

export function parseLogs(logs: unknown): RawLog[] {
  return list(logs).map((log) => ({
    address: hexAt(log, 'address'),
    topics: list(valueAt(log, 'topics')).map((topic) => hex(topic, 'topic')),
    data: hexAt(log, 'data'),
    blockNumber: Number(quantityAt(log, 'blockNumber')),
    blockHash: hexAt(log, 'blockHash'),
    blockTimestamp: /^0x0*[1-9a-f]/i.test(String(valueAt(log, 'blockTimestamp')))
      ? quantityAt(log, 'blockTimestamp')
      : undefined,
    transactionHash: hexAt(log, 'transactionHash'),
    transactionIndex: Number(quantityAt(log, 'transactionIndex')),
    logIndex: Number(quantityAt(log, 'logIndex')),
    removed: valueAt(log, 'removed') === true,
  }));
}

export function parseReceipts(receipts: unknown): RawLog[] {
  return list(receipts).flatMap((receipt) => parseLogs(valueAt(receipt, 'logs')));
}

/** Undefined if it is another transaction, as it can be where a node's indexes disagree. */
export function parseInput(transaction: unknown, hash: string): string | undefined {
  if (hexAt(transaction, 'hash') !== hash) return undefined;
  // Some chains' system transactions have none.
  return hex(valueAt(transaction, 'input') ?? '0x', 'input');
}

export function parseInputInBlock(block: unknown, hash: string): string | undefined {
  return list(valueAt(block, 'transactions')).flatMap((one) => parseInput(one, hash) ?? [])[0];
}

export function parseTransactionInBlock(
  block: unknown,
  from: string,
  nonce: bigint,
): MinedTransaction | undefined {
  const found = list(valueAt(block, 'transactions')).find(
    (one) => textAt(one, 'from')?.toLowerCase() === from && quantityAt(one, 'nonce') === nonce,
  );
  if (found === undefined) return undefined;
  const hash = hexAt(found, 'hash');
  const minedAt = Number(quantityAt(block, 'timestamp')) * 1000;
  return { hash, to: textAt(found, 'to')?.toLowerCase(), input: parseInput(found, hash), minedAt };
}

export function quantityAt(object: unknown, key: string): bigint {
  return parseQuantity(valueAt(object, key), key);
}

export function parseQuantity(value: unknown, name = 'number'): bigint {
  const digits = hex(value, name);
  return digits === '0x' ? 0n : BigInt(digits);
}

function hexAt(object: unknown, key: string): string {
  return hex(valueAt(object, key), key);
}

function hex(value: unknown, name: string): string {
  if (typeof value !== 'string' || !HEX.test(value)) throw malformed(name);
  return value.toLowerCase();
}

function list(value: unknown): unknown[] {
  if (!isList(value)) throw malformed('list');
  return value;
}

/** Without the value, which could echo the URL. */
function malformed(name: string): NodeError {
  return new NodeError('refused', `the node's answer has a malformed ${name}`);
}
