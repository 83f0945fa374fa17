import { toQuantity } from 'ethers/utils';
import { lastHolding } from '../plumbing/bisect.js';
import type { Header, MinedTransaction, RawLog } from './answers.js';
import * as answers from './answers.js';
import { NodeError, undefinedIfAnswered } from './node-error.js';
import { RpcClient, type ParseResult, type Priority, type RpcCall } from './rpc-client.js';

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
  blocks: Map<number, Header>;
}

type BlockTag = number | 'latest' | 'safe' | 'finalized';

/** A height can have no block. A node that has one of these later ones has come past it. */
const FURTHEST_PROOF = 256;
const PROOF_OFFSETS = [1, 16, FURTHEST_PROOF];

/** What we ask of one node. Each method makes one attempt, and throws NodeError. */
export class NodeApi {
  /** It has shown this block, so it has not pruned those that follow. */
  private lowestShown = Infinity;
  constructor(private readonly rpc: RpcClient) {}

  block(at: BlockTag, priority: Priority = 'live'): Promise<Header> {
    return this.rpc.call(blockCall(at), priority, answers.parseHeader);
  }

  /** One number of a block, which spares parsing the rest. */
  ofBlock(at: BlockTag, key: 'gasLimit' | 'timestamp', priority: Priority): Promise<bigint> {
    return this.rpc.call(blockCall(at), priority, (block) => answers.quantityAt(block, key));
  }

  /** For people: chains share their ids. */
  chainId(): Promise<bigint> {
    return this.rpc.call(['eth_chainId'], 'live', answers.parseQuantity);
  }

  estimateGas(call: { from: string; to: string; data: string }): Promise<bigint> {
    return this.rpc.call(['eth_estimateGas', call], 'live', answers.parseQuantity);
  }

  /** The transaction that has used a nonce by `last`, if the node still has the state to find it. */
  async transactionWith(
    from: string,
    nonce: bigint,
    last: number,
  ): Promise<MinedTransaction | undefined> {
    const isUnusedAt = async (block: number): Promise<boolean> => {
      const call: RpcCall = ['eth_getTransactionCount', from, toQuantity(block)];
      return ((await this.tryCall(call, 'history', answers.parseQuantity)) ?? 0n) <= nonce;
    };
    if (await isUnusedAt(last)) return undefined;
    const number = (await lastHolding(0, last, isUnusedAt)) + 1;
    return this.rpc.call(blockCall(number, true), 'history', (block) =>
      answers.parseTransactionInBlock(block, from, nonce),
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
      const answer = await this.query(filter, [...alsoBlocks, ...proofs], priority);
      const shown = [...answer.blocks.keys()];
      lacking = heights.find((at) => !shown.some((one) => one >= at && one <= at + FURTHEST_PROOF));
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
    const all: RpcCall = ['eth_getBlockReceipts', toQuantity(block)];
    const logs = await this.tryCall(all, priority, answers.parseReceipts);
    if (logs?.length) return logs;
    const each = (await this.block(block, priority)).transactions.map((hash) =>
      this.rpc.call(['eth_getTransactionReceipt', hash], priority, (one) =>
        answers.parseReceipts([one]),
      ),
    );
    return (await Promise.all(each)).flat();
  }

  /**
   * The input of the log's transaction; undefined for a system log, whose block has none such. geth forgets
   * old transactions by hash. A block is large, but no node that has it lacks them.
   */
  async input(log: RawLog, priority: Priority): Promise<string | undefined> {
    const { transactionHash: hash, blockNumber: block, transactionIndex: index } = log;
    if (/^0x0*$/.test(hash)) return undefined;
    const ask = (...call: RpcCall): Promise<string | undefined> =>
      this.tryCall(call, priority, (one) => answers.parseInput(one, hash));
    return (
      (await ask('eth_getTransactionByHash', hash)) ??
      (await ask('eth_getTransactionByBlockNumberAndIndex', ...[block, index].map(toQuantity))) ??
      this.rpc.call(blockCall(block, true), priority, (one) => answers.parseInputInBlock(one, hash))
    );
  }

  private tryCall<T>(
    call: RpcCall,
    priority: Priority,
    parse: ParseResult<T>,
  ): Promise<T | undefined> {
    return this.rpc.call(call, priority, parse).catch(undefinedIfAnswered);
  }

  private async query(filter: LogFilter, tags: BlockTag[], priority: Priority): Promise<LogAnswer> {
    const { contracts: address, topics, from, to } = filter;
    const range = { fromBlock: toQuantity(from), toBlock: toQuantity(to) };
    const query: RpcCall = ['eth_getLogs', { ...range, address, topics: topics && [topics] }];
    const calls = [...Array.from(new Set(tags), (tag) => blockCall(tag)), query];
    // Only a single block cannot be asked for in parts.
    const outcomes = await this.rpc.together(calls, priority, from === to);
    const logs = outcomes.pop();
    if (logs instanceof NodeError) throw logs;
    const headers = outcomes.filter((one) => one && !(one instanceof NodeError));
    const blocks = new Map(headers.map(answers.parseHeader).map((one) => [one.number, one]));
    return { logs: answers.parseLogs(logs ?? []), blocks };
  }
}

/** By number and never by hash: a log can name a block that the node does not know. */
function blockCall(at: BlockTag, withTransactions = false): RpcCall {
  const tag = typeof at === 'number' ? `0x${at.toString(16)}` : at;
  return ['eth_getBlockByNumber', tag, withTransactions];
}
