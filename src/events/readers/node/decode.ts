import { id } from 'ethers/hash';
import { selectorOf, signatureOf, type AbiEntry } from '../../../erc1155/abi.js';
import { EVENTS, POOL_LABELS, type Label } from '../../../erc1155/contract-abi.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { parseLogs, type RawLog } from '../../../node/answers.js';
import { InvalidInput } from '../../../validation/invalid-input.js';
import { unlessMalformed, type JsonObject } from '../../../validation/json.js';

/** In hex digits. */
const WORD = 64;
/** In a second. */
const NANOS = 1_000_000_000n;

const KINDS = POOL_LABELS.map((label) => {
  const signature = String(signatureOf(EVENTS[label]));
  let [topics, words] = [1, 0];
  const inputs = EVENTS[label].inputs
    .map((input) => ({ ...input, position: input.indexed ? topics++ : words++ }))
    // Go writes a map's keys in order.
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  return { label, signature, topic: id(signature), inputs };
});

export function topicsOf(labels: Label[]): string[] {
  return KINDS.filter(({ label }) => labels.includes(label)).map(({ topic }) => topic);
}

/** Of whatever contract, among a receipt's logs. */
export function logsAmong(logs: unknown[], labels: Label[]): RawLog[] {
  return parseLogs(logs).filter(({ topics: [topic = ''] }) => topicsOf(labels).includes(topic));
}

/** The log as evmconnect gives it, but for its details. @throws InvalidInput */
export function toChainLog(log: RawLog): ChainLog {
  const kind = KINDS.find(({ topic }) => topic === log.topics[0]);
  if (!kind) throw new InvalidInput('it is not an event that we know');
  const data = log.data.slice(2);
  const fields: JsonObject = {};
  for (const { name, type, indexed, position } of kind.inputs) {
    fields[name] = indexed
      ? decode(type, log.topics[position]?.slice(2) ?? '', 0)
      : decode(type, data, position);
  }
  return {
    info: {
      blockNumber: String(log.blockNumber),
      transactionIndex: String(log.transactionIndex),
      transactionHash: log.transactionHash,
      logIndex: String(log.logIndex),
      address: log.address,
      signature: kind.signature,
    },
    timestamp: undefined,
    fields,
    callData: undefined,
  };
}

/** @returns what finds the `data` argument in a transaction's input, if it calls one of `methods` */
export function callDataDecoder(methods: AbiEntry[]): (input: string) => string | undefined {
  const bySelector = new Map(methods.map((abi) => [selectorOf(abi), abi]));
  return (input) => {
    const inputs = bySelector.get(input.slice(0, 10))?.inputs ?? [];
    // Anyone writes an input. evmconnect, too, gives the log without one that is malformed.
    const values = unlessMalformed(() =>
      inputs.map(({ type }, word) => decode(type, input.slice(10), word)),
    );
    const data = values?.[inputs.findIndex(({ name }) => name === 'data')];
    // A copy, since a slice would keep the whole input in memory.
    return typeof data === 'string' ? Buffer.from(data).toString() : undefined;
  };
}

/** As evmconnect's `UnixTime` does, it tells seconds, milliseconds and nanoseconds by their size. */
export function formatTimestamp(time: bigint): string {
  const perSecond = time < 10_000_000_000n ? 1n : time < 1_000_000_000_000_000n ? 1000n : NANOS;
  const whole = new Date(Number(time / perSecond) * 1000).toISOString().slice(0, 19);
  const nanos = (time % perSecond) * (NANOS / perSecond);
  if (nanos === 0n) return `${whole}Z`;
  return `${whole}.${String(nanos).padStart(9, '0').replace(/0+$/, '')}Z`;
}

/** By hand, since ethers takes a hash for each address that it decodes. */
function decode(type: string, hex: string, word: number): unknown {
  const head = take(hex, word * WORD, WORD);
  if (type === 'address') return `0x${head.slice(24)}`;
  if (type === 'bool') return parseInt(head.slice(-2), 16) === 1;
  const isArray = type.endsWith('[]');
  if (!isArray && type !== 'bytes' && type !== 'string') return BigInt(`0x${head}`).toString();

  const offset = parseInt(head, 16) * 2;
  const length = parseInt(take(hex, offset, WORD), 16);
  const content = take(hex, offset + WORD, length * (isArray ? WORD : 2));
  if (!isArray) return `0x${content}`;
  const items = hex.slice(offset + WORD);
  return Array.from({ length }, (_, item) => decode(type.slice(0, -2), items, item));
}

function take(hex: string, start: number, length: number): string {
  if (start + length > hex.length) throw new InvalidInput('it has too few topics or bytes');
  return hex.slice(start, start + length);
}
