import { id } from 'ethers/hash';
import { signatureOf, type AbiEntry } from '../../../erc1155/abi.js';
import { EVENTS, POOL_LABELS, type Label } from '../../../erc1155/contract-abi.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import type { RawLog } from '../../../node/answers.js';
import { InvalidInput } from '../../../validation/invalid-input.js';

/** In hex digits. */
const WORD = 64;

const KINDS = POOL_LABELS.map((label) => {
  const signature = String(signatureOf(EVENTS[label]));
  return { label, signature, topic: id(signature), inputs: EVENTS[label].inputs };
});

export function topicsOf(labels: Label[]): string[] {
  return KINDS.filter(({ label }) => labels.includes(label)).map(({ topic }) => topic);
}

/** The log as evmconnect gives it, but for its details. @throws InvalidInput */
export function toChainLog(log: RawLog): ChainLog {
  const kind = KINDS.find(({ topic }) => topic === log.topics[0]);
  if (!kind) throw new InvalidInput('it is not an event that we know');
  const data = log.data.slice(2);
  let [topic, word] = [1, 0];
  const fields = kind.inputs.map(({ name, type, indexed }): [string, unknown] => [
    name,
    indexed ? decode(type, log.topics[topic++]?.slice(2) ?? '', 0) : decode(type, data, word++),
  ]);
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
    // Go writes a map's keys in order.
    fields: Object.fromEntries(fields.sort(([a], [b]) => (a < b ? -1 : 1))),
    callData: undefined,
  };
}

/** @returns what finds the `data` argument in a transaction's input, if it calls one of `methods` */
export function callDataDecoder(methods: AbiEntry[]): (input: string) => string | undefined {
  const bySelector = new Map(
    methods.map((abi) => [id(String(signatureOf(abi))).slice(0, 10), abi]),
  );
  return (input) => {
    const inputs = bySelector.get(input.slice(0, 10))?.inputs ?? [];
    try {
      const values = inputs.map(({ type }, word) => decode(type, input.slice(10), word));
      const data = values[inputs.findIndex(({ name }) => name === 'data')];
      // A copy, since a slice would keep the whole input in memory.
      return typeof data === 'string' ? Buffer.from(data).toString() : undefined;
    } catch {
      // Anyone writes an input. evmconnect, too, gives the log without it.
      return undefined;
    }
  };
}

/** As evmconnect's `UnixTime` does, it tells seconds, milliseconds and nanoseconds by their size. */
export function formatTimestamp(time: bigint): string {
  const nanos = time * (time < 10n ** 10n ? 10n ** 9n : time < 10n ** 15n ? 10n ** 6n : 1n);
  const whole = new Date(Number(nanos / 10n ** 6n)).toISOString().slice(0, 19);
  const fraction = `.${String(nanos % 10n ** 9n).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return `${whole}${fraction}Z`;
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
