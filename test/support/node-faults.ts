// Ways in which hosted nodes misbehave, for a FussyNode.
import { id as hash, toQuantity } from 'ethers';
import { refusalOf, resultOf, type Fault, type FussyNode } from './fussy-node.js';
import type { Json } from './http.js';
import { until } from './wait.js';

type Usual = Parameters<Fault>[1];

/** Changes each answer that has logs, whether to a query or from a filter. */
export function editingLogs(edit: (logs: Json[]) => Json[]): Fault {
  return async (_, usual) => {
    const answer = await usual();
    return answer.result?.[0]?.topics ? { ...answer, result: edit(answer.result) } : answer;
  };
}

/** The first and last block of an `eth_getLogs`, where it has numbers for them. */
export function rangeOf({ method, params }: Json): [from: number, to: number] {
  return method === 'eth_getLogs'
    ? [Number(params[0].fromBlock), Number(params[0].toBlock)]
    : [NaN, NaN];
}

async function headOf(usual: Usual) {
  return Number(
    (await usual({ jsonrpc: '2.0', id: 1, method: 'eth_blockNumber', params: [] })).result,
  );
}

const isForBlock = ({ method }: Json) => /^eth_getBlockBy(Number|Hash)$/.test(method);

export function on(method: RegExp, fault: Fault): Fault {
  return (request, usual) => (method.test(request.method) ? fault(request, usual) : usual());
}

export function changing(method: RegExp, change: (result: Json, params: Json) => unknown) {
  return on(method, async (call, usual) =>
    resultOf(call, change((await usual()).result, call.params)),
  );
}

export function refusing(method: RegExp, when: (first: Json) => unknown = () => true) {
  return on(method, (call, usual) => (when(call.params[0]) ? refusalOf(call, 'nein') : usual()));
}

export function firstTimes(times: number, fault: Fault): Fault {
  return (request, usual) => (times-- > 0 ? fault(request, usual) : usual());
}

export const allowingBlocks = (most: number) =>
  refusing(/getLogs/, (filter) => filter.toBlock - filter.fromBlock >= most);

/** Newer nodes give a block's time with its logs. */
export const withoutLogTimes = changing(/getLogs/, (logs) =>
  logs.map((log: Json) => ({ ...log, blockTimestamp: undefined })),
);

/** A plan of so many calls in each second. */
export function rateLimited(calls: number, refuse: Fault): Fault {
  let [second, used] = [0, 0];
  return (request, usual) => {
    const now = Math.floor(performance.now() / 1000);
    [second, used] = [now, now === second ? used + 1 : 1];
    return used > calls ? refuse(request, usual) : usual();
  };
}

/** A replica that is behind. */
export const lagging = (blocks: number) => syncedTo((head) => Math.max(0, head - blocks));

/** A node that has no later blocks, and leaves their logs out without a word. */
export function syncedTo(ownHead: (chainHead: number) => number): Fault {
  return async (request, usual) => {
    const head = ownHead(await headOf(usual));
    if (request.method === 'eth_blockNumber') return resultOf(request, toQuantity(head));
    if (!isForBlock(request)) {
      return editingLogs((logs) => logs.filter((log) => log.blockNumber <= head))(request, usual);
    }
    const params = request.params.map((one: Json) => (one === 'latest' ? toQuantity(head) : one));
    const answer = await usual({ ...request, params });
    return answer.result?.number > head ? resultOf(request, null) : answer;
  };
}

/**
 * A replica on a fork that will lose: its newest blocks have other hashes, and logs that the chain
 * never has. anvil's own reorg would not do, since it drops the transactions.
 */
export function forked(depth: number): Fault {
  return async (request, usual) => {
    const common = (await headOf(usual)) - depth;
    const hashAt = (number: number, real: string) => (number > common ? hash(real) : real);
    const madeUp = (log: Json) => ({
      ...log,
      blockHash: hash(log.blockHash),
      // Another id, so that core would count it.
      logIndex: toQuantity(Number(log.logIndex) + 1000),
      data: log.data.slice(0, -2) + '01',
    });
    if (!isForBlock(request)) {
      const edit = (log: Json) => (log.blockNumber > common ? madeUp(log) : log);
      return editingLogs((logs) => logs.map(edit))(request, usual);
    }
    const answer = await usual();
    const block = answer.result;
    if (!block) return answer;
    return resultOf(request, {
      ...block,
      hash: hashAt(Number(block.number), block.hash),
      parentHash: hashAt(block.number - 1, block.parentHash),
    });
  };
}

export const away: Fault = () => Promise.reject(new Error('the node is away'));
export const hanging: Fault = () => new Promise(() => undefined);

/** The node does the work, and its answer never arrives. */
export const losingTheAnswer: Fault = async (_, usual) => {
  await usual();
  throw new Error('the answer is lost');
};

/** Changes each receipt's logs, and leaves the answers to queries as they are. */
export function editingReceiptLogs(edit: (log: Json, placeInTransaction: number) => Json): Fault {
  const edited = (receipt: Json) => receipt && { ...receipt, logs: receipt.logs.map(edit) };
  return async (request, usual) => {
    const answer = await usual();
    if (!/Receipts?$/.test(request.method) || !answer.result) return answer;
    const { result } = answer;
    return resultOf(request, Array.isArray(result) ? result.map(edited) : edited(result));
  };
}

/** As Besu 22.10 to 23.10 do. */
export const receiptsCountingFromZero = editingReceiptLogs((log, place) => ({
  ...log,
  logIndex: toQuantity(place),
}));

/** Queries give each log that much more as `field` than its receipt does. */
export function raisingInQueries(field: 'transactionIndex' | 'logIndex', by: number): Fault {
  return editingLogs((logs) =>
    logs.map((log) => ({ ...log, [field]: toQuantity(Number(log[field]) + by) })),
  );
}

/** @returns a wait for evmconnect to know of a block. It fetches them singly, which is slow. */
export function watchBlockFetches(node: FussyNode) {
  let highest = -1;
  node.add(async ({ method }, usual) => {
    const answer = await usual();
    if (method === 'eth_getBlockByHash') highest = Math.max(highest, answer.result?.number ?? -1);
    return answer;
  });
  return (block: number) => until(`evmconnect to see ${block}`, () => highest >= block, 180_000);
}
