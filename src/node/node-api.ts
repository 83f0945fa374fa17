import { toQuantity } from 'ethers/utils';
import { lastHolding } from '../validation/bisect.js';
import type { Block, RawLog } from './answers.js';
import * as answers from './answers.js';
import { NodeError, undefinedIfAnswered } from './node-error.js';
import { RpcClient, type Priority, type RpcCall } from './rpc-client.js';

export interface LogFilter {
  /** Absent for all. */
  contracts?: string[];
  topics?: string[];
  from: number;
  to: number;
}

export interface LogAnswer {
  logs: RawLog[];
  /** By number, from the node that gave the logs. */
  blocks: Map<number, Block>;
}

type BlockTag = number | 'latest' | 'safe' | 'finalized';

/** A height can have no block. A node that has one of these later ones has come past it. */
const PROOF_OFFSETS = [1, 16, 256];

/** What we ask of one node. Each method makes one attempt, and throws NodeError. */
export class NodeApi {
  /** It has shown this block, so it has not pruned those that follow. */
  private lowestShown = Infinity;
  constructor(private readonly rpc: RpcClient) {}

  block(at: BlockTag): Promise<Block> {
    return this.rpc.call(blockCall(at), 'live', answers.parseBlock);
  }

  /** For people: chains share their ids. */
  chainId(): Promise<bigint> {
    return this.rpc.call({ method: 'eth_chainId', params: [] }, 'live', answers.parseQuantity);
  }

  blockGasLimit(): Promise<bigint> {
    return this.rpc.call(blockCall('latest'), 'live', (block) =>
      answers.quantityAt(block, 'gasLimit'),
    );
  }

  estimateGas(call: { from: string; to: string; data: string }): Promise<bigint> {
    return this.rpc.call(
      { method: 'eth_estimateGas', params: [call] },
      'live',
      answers.parseQuantity,
    );
  }

  /** The transaction that has used a nonce by `lastBlock`, if the node still has the state to find it. */
  async transactionWith(
    from: string,
    nonce: bigint,
    lastBlock: number,
  ): Promise<answers.MinedTransaction | undefined> {
    const isUnusedAt = async (block: number): Promise<boolean> => {
      const call = { method: 'eth_getTransactionCount', params: [from, toQuantity(block)] };
      const count = await this.rpc
        .call(call, 'history', answers.parseQuantity)
        .catch(undefinedIfAnswered);
      return (count ?? 0n) <= nonce;
    };
    if (await isUnusedAt(lastBlock)) return undefined;
    const number = (await lastHolding(0, lastBlock, isUnusedAt)) + 1;
    return this.rpc.call(blockCall(number, true), 'history', (block) =>
      answers.parseTransactionInBlock(block, from, nonce),
    );
  }

  blockTimestamp(number: number, priority: Priority): Promise<bigint> {
    return this.rpc.call(blockCall(number), priority, (block) =>
      answers.quantityAt(block, 'timestamp'),
    );
  }

  /**
   * A node answers for blocks that it lacks with no logs and no error. So the query travels with a call
   * for its last block, by which such a node gives itself away.
   * @param alsoBlocks further ones to get from the same node
   */
  async logs(filter: LogFilter, priority: Priority, alsoBlocks: number[] = []): Promise<LogAnswer> {
    const { from, to } = filter;
    // A pruned node keeps block 0.
    const heights = from < this.lowestShown ? [Math.min(from || 1, to), to] : [to];
    const later = heights.flatMap((height) => PROOF_OFFSETS.map((offset) => height + offset));
    let lacking: number | undefined;
    for (const proofs of [heights, [...heights, ...later, 'latest' as const]]) {
      const answer = await this.logsWith(filter, new Set([...alsoBlocks, ...proofs]), priority);
      const shown = [...answer.blocks.keys()];
      lacking = heights.find(
        (height) =>
          !shown.some((one) => one >= height && one <= height + Math.max(...PROOF_OFFSETS)),
      );
      if (lacking !== undefined) continue;
      this.lowestShown = Math.min(this.lowestShown, from);
      return answer;
    }
    throw new NodeError(
      'absent',
      `the node does not have block ${String(lacking)}: it is syncing, or it is pruned and needs EARLIEST_BLOCK`,
    );
  }

  /** Every log of a block, of any contract, by a way that no cap on `eth_getLogs` touches. */
  async logsInReceipts(block: number, priority: Priority): Promise<RawLog[]> {
    const all = { method: 'eth_getBlockReceipts', params: [toQuantity(block)] };
    const logs = await this.rpc
      .call(all, priority, answers.parseReceipts)
      .catch(undefinedIfAnswered);
    if (logs?.length) return logs;
    const { transactions } = await this.rpc.call(blockCall(block), priority, answers.parseBlock);
    const each = transactions.map((hash) =>
      this.rpc.call({ method: 'eth_getTransactionReceipt', params: [hash] }, priority, (one) =>
        answers.parseReceipts([one]),
      ),
    );
    return (await Promise.all(each)).flat();
  }

  /**
   * The input of the log's transaction; undefined for a system log, whose block has none such. geth forgets
   * old transactions by hash. A block is large, but no node that has it lacks them.
   */
  async input(
    { transactionHash, blockNumber, transactionIndex }: RawLog,
    priority: Priority,
  ): Promise<string | undefined> {
    if (/^0x0*$/.test(transactionHash)) return undefined;
    const ask = (method: string, params: unknown[]): Promise<string | undefined> =>
      this.rpc
        .call({ method, params }, priority, (one) => answers.parseInput(one, transactionHash))
        .catch(undefinedIfAnswered);
    return (
      (await ask('eth_getTransactionByHash', [transactionHash])) ??
      (await ask(
        'eth_getTransactionByBlockNumberAndIndex',
        [blockNumber, transactionIndex].map(toQuantity),
      )) ??
      this.rpc.call(blockCall(blockNumber, true), priority, (block) =>
        answers.parseInputInBlock(block, transactionHash),
      )
    );
  }

  private async logsWith(
    { contracts, topics, from, to }: LogFilter,
    tags: Set<BlockTag>,
    priority: Priority,
  ): Promise<LogAnswer> {
    const range = { fromBlock: toQuantity(from), toBlock: toQuantity(to) };
    const query = {
      method: 'eth_getLogs',
      params: [{ ...range, address: contracts, topics: topics && [topics] }],
    };
    const calls = [...Array.from(tags, (tag) => blockCall(tag)), query];
    // Only a single block cannot be asked for in parts.
    const outcomes = await this.rpc.together(calls, priority, from === to);
    const logs = outcomes.pop();
    if (logs instanceof NodeError) throw logs;
    const blocks = outcomes
      .filter((one) => one && !(one instanceof NodeError))
      .map(answers.parseBlock);
    return {
      logs: answers.parseLogs(logs ?? []),
      blocks: new Map(blocks.map((one) => [one.number, one])),
    };
  }
}

/** By number and never by hash: a log can name a block that the node does not know. */
function blockCall(at: BlockTag, withTransactions = false): RpcCall {
  const tag = typeof at === 'number' ? `0x${at.toString(16)}` : at;
  return { method: 'eth_getBlockByNumber', params: [tag, withTransactions] };
}
