import { AbiCoder, id as hash, zeroPadValue, ZeroHash } from 'ethers';
import { OUTSIDER } from '../test/support/chain.js';
import { resultOf, type Fault } from '../test/support/fussy-node.js';
import type { Json } from '../test/support/http.js';

const HOLDER = zeroPadValue(OUTSIDER, 32);
const TOPICS = [
  hash('TransferSingle(address,address,address,uint256,uint256)'),
  HOLDER,
  ZeroHash,
  HOLDER,
];
const ONE_OF_ID_1 = AbiCoder.defaultAbiCoder().encode(['uint256', 'uint256'], [1, 1]);

/** A made-up hash ends in its block's number. */
const [BLOCK, TRANSACTION] = ['0x' + 'b'.repeat(48), '0x' + 'c'.repeat(48)];
const hashOf = (prefix: string, number: number) => prefix + number.toString(16).padStart(16, '0');
/** Not by ethers, which is slow enough to hold back the programs that are timed. */
const quantity = (number: number) => `0x${number.toString(16)}`;

function numberIn(reference: unknown) {
  const text = String(reference);
  const isMadeUp = text.startsWith(BLOCK) || text.startsWith(TRANSACTION);
  return Number(isMadeUp ? `0x${text.slice(BLOCK.length)}` : text);
}

/**
 * Answers for the blocks before anvil's first, with a mint in every few. anvil slows down as its
 * chain grows, so that mining them would take far longer than reading them.
 * @param genesis anvil's first block
 */
export function madeUpPast(
  address: string,
  genesis: Json,
  { mints, blocksApart }: { mints: number; blocksApart: number },
): Fault {
  const first = Number(genesis.number);
  const hasMint = (number: number) => number % blocksApart === 1 && number < mints * blocksApart;
  const placeOf = (number: number) => ({
    blockNumber: quantity(number),
    blockHash: hashOf(BLOCK, number),
    transactionIndex: '0x0',
  });
  const transaction = (number: number) => ({
    ...placeOf(number),
    hash: hashOf(TRANSACTION, number),
    from: OUTSIDER,
    to: address,
    input: '0x',
  });
  const log = (number: number) => ({
    ...placeOf(number),
    transactionHash: hashOf(TRANSACTION, number),
    logIndex: '0x0',
    address: address.toLowerCase(),
    topics: TOPICS,
    data: ONE_OF_ID_1,
    removed: false,
  });
  const block = (number: number, inFull: boolean) => ({
    ...genesis,
    number: quantity(number),
    hash: hashOf(BLOCK, number),
    parentHash: hashOf(BLOCK, Math.max(0, number - 1)),
    timestamp: quantity(Number(genesis.timestamp) - (first - number)),
    logsBloom: '0x' + (hasMint(number) ? 'f' : '0').repeat(512),
    transactions: hasMint(number) ? [inFull ? transaction(number) : transaction(number).hash] : [],
  });

  function logs({ address: addresses, topics }: Json, from: number, to: number) {
    const allows = (wanted: Json, value: unknown) =>
      !wanted?.length || String(wanted).toLowerCase().includes(String(value).toLowerCase());
    if (!allows(addresses, address) || !allows(topics?.[0], TOPICS[0])) return [];
    const numbers = Array.from({ length: Math.min(to + 1, first) - from }, (_, at) => from + at);
    return numbers.filter(hasMint).map(log);
  }

  return async (request, usual) => {
    const { method, params: [subject, inFull] = [] } = request;
    const number = numberIn(subject?.blockHash ?? subject?.fromBlock ?? subject);
    if (!(number < first)) return usual();
    if (method.startsWith('eth_getBlockBy')) return resultOf(request, block(number, inFull));
    if (method.startsWith('eth_getTransactionBy')) return resultOf(request, transaction(number));
    if (method !== 'eth_getLogs') return usual();

    const to = numberIn(subject.blockHash ?? subject.toBlock);
    const old = logs(subject, number, to < first ? to : first);
    if (to < first) return resultOf(request, old);
    const rest = await usual({ ...request, params: [{ ...subject, fromBlock: genesis.number }] });
    return rest.error ? rest : resultOf(request, [...old, ...rest.result]);
  };
}
