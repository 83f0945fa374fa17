import { AbiCoder, id as hash, ZeroHash, zeroPadValue } from 'ethers';
import { OUTSIDER } from './chain.js';
import { resultOf, type Fault } from './fussy-node.js';
import type { Json } from './http.js';

/** A log, alone in its transaction. */
export interface MadeUpLog {
  topics: string[];
  data: string;
  input: string;
}

/** Blocks from `first` on, `apart` from each other, that each have the same logs of one contract. */
export interface Series {
  address: string;
  logs: MadeUpLog[];
  first?: number;
  count?: number;
  apart?: number;
}

const HOLDER = zeroPadValue(OUTSIDER, 32);
const encode = (types: string[], ...values: unknown[]) =>
  AbiCoder.defaultAbiCoder().encode(types, values);

/** Of one token with the id 1. */
export function madeUpMint(data?: string): MadeUpLog {
  const topic = hash('TransferSingle(address,address,address,uint256,uint256)');
  const input = data
    ? hash('mint(address,uint256,uint256,bytes)').slice(0, 10) +
      encode(['address', 'uint256', 'uint256', 'bytes'], OUTSIDER, 1, 1, Buffer.from(data)).slice(2)
    : '0x';
  return {
    topics: [topic, HOLDER, ZeroHash, HOLDER],
    data: encode(['uint256', 'uint256'], 1, 1),
    input,
  };
}

export function madeUpBatch(items: number): MadeUpLog {
  const topic = hash('TransferBatch(address,address,address,uint256[],uint256[])');
  const ones = Array(items).fill(1);
  return {
    topics: [topic, HOLDER, ZeroHash, HOLDER],
    data: encode(['uint256[]', 'uint256[]'], ones, ones),
    input: '0x',
  };
}

export function madeUpApproval(operator: string): MadeUpLog {
  const topics = [hash('ApprovalForAll(address,address,bool)'), HOLDER, zeroPadValue(operator, 32)];
  return { topics, data: encode(['bool'], true), input: '0x' };
}

/** A made-up hash ends in a place in its block, and in that block's number. */
const [BLOCK, TRANSACTION] = ['0x' + 'b'.repeat(40), '0x' + 'c'.repeat(40)];
const hashOf = (prefix: string, number: number, place = 0) =>
  prefix + place.toString(16).padStart(8, '0') + number.toString(16).padStart(16, '0');
/** Not by ethers, which is slow enough to hold back the programs that are timed. */
const quantity = (number: number) => `0x${number.toString(16)}`;

function numberIn(reference: unknown) {
  const text = String(reference);
  const isMadeUp = text.startsWith(BLOCK) || text.startsWith(TRANSACTION);
  return Number(isMadeUp ? `0x${text.slice(-16)}` : text);
}

/**
 * Answers for the blocks before anvil's first. anvil slows down as its chain grows, so that mining them
 * would take far longer than reading them. Like an old geth, it has no receipts of them.
 * @param genesis anvil's first block
 */
export function madeUpPast(genesis: Json, ...all: Series[]): Fault {
  const end = Number(genesis.number);
  const byBlock = new Map<number, (MadeUpLog & { address: string })[]>();
  for (const { address, logs, first = 1, count = 1, apart = 1 } of all) {
    const own = logs.map((log) => ({ ...log, address: address.toLowerCase() }));
    for (let number = first; number < first + count * apart; number += apart)
      byBlock.set(number, byBlock.get(number)?.concat(own) ?? own);
  }
  const numbers = [...byBlock.keys()].sort((a, b) => a - b);

  const placeOf = (number: number, place: number) => ({
    blockNumber: quantity(number),
    blockHash: hashOf(BLOCK, number),
    transactionIndex: quantity(place),
  });
  function transaction(number: number, place: number) {
    const { address, input } = byBlock.get(number)?.[place] ?? {};
    const fields = { hash: hashOf(TRANSACTION, number, place), from: OUTSIDER, to: address, input };
    return address ? { ...placeOf(number, place), ...fields } : null;
  }
  const block = (number: number, inFull: boolean) => ({
    ...genesis,
    number: quantity(number),
    hash: hashOf(BLOCK, number),
    parentHash: hashOf(BLOCK, Math.max(0, number - 1)),
    timestamp: quantity(Number(genesis.timestamp) - (end - number)),
    logsBloom: '0x' + (byBlock.has(number) ? 'f' : '0').repeat(512),
    transactions: (byBlock.get(number) ?? []).map((_, place) =>
      inFull ? transaction(number, place) : hashOf(TRANSACTION, number, place),
    ),
  });

  function logs(filter: Json, from: number, to: number) {
    const allows = (wanted: Json) => {
      const text = wanted?.length ? String(wanted).toLowerCase() : undefined;
      return (value = '') => text?.includes(value) ?? true;
    };
    const [hasAddress, hasTopic] = [allows(filter.address), allows(filter.topics?.[0])];
    return numbers
      .filter((number) => number >= from && number <= to)
      .flatMap((number) =>
        (byBlock.get(number) ?? []).flatMap(({ address, topics, data }, place) => {
          if (!hasAddress(address) || !hasTopic(topics[0])) return [];
          const ids = {
            transactionHash: hashOf(TRANSACTION, number, place),
            logIndex: quantity(place),
          };
          return { ...placeOf(number, place), ...ids, address, topics, data, removed: false };
        }),
      );
  }

  return async (request, usual) => {
    const { method, params: [subject, second] = [] } = request;
    const number = numberIn(subject?.blockHash ?? subject?.fromBlock ?? subject);
    if (!(number < end)) return usual();
    if (method.startsWith('eth_getBlockBy')) return resultOf(request, block(number, second));
    if (/Receipts?$/.test(method)) return resultOf(request, null);
    if (method.startsWith('eth_getTransactionBy'))
      return resultOf(
        request,
        transaction(number, Number(second ?? `0x${subject.slice(-24, -16)}`)),
      );
    if (method !== 'eth_getLogs') return usual();

    const to = numberIn(subject.blockHash ?? subject.toBlock);
    const old = logs(subject, number, to < end ? to : end);
    if (to < end) return resultOf(request, old);
    const rest = await usual({ ...request, params: [{ ...subject, fromBlock: genesis.number }] });
    return rest.error ? rest : resultOf(request, [...old, ...rest.result]);
  };
}
