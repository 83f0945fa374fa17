import { Injectable } from '@nestjs/common';
import { toQuantity } from 'ethers/utils';
import { retry } from '../blockchain/retry.js';
import { lastHolding } from '../validation/bisect.js';
import type { Block, RawLog } from './answers.js';
import * as answers from './answers.js';
import { failedAs, isUnavailable, NodeError } from './node-error.js';
import { RpcClient, type Priority } from './rpc-client.js';
import { LARGEST_ANSWER_BYTES } from './rpc-http.js';

export type Blocks = { from: number; to: number; hash?: string };

/** Bounds memory: a larger answer counts as a refusal, and the range is split. */
const RANGE_ANSWER_BYTES = 3 * 1024 * 1024;
const BACK_OFF = { initialMs: 50, factor: 2, limitMs: 1000, maxRetries: 6 };

/** Tries for about 2.5 s, which outlasts a dropped connection or a replica that is a block behind. */
export function retryBriefly<T>(attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + 10_000;
  const shouldRetry = (error: unknown): boolean =>
    failedAs(error, 'refused', 'absent', 'unanswered') && Date.now() < deadline;
  return retry(attempt, { ...BACK_OFF, shouldRetry });
}

/** For a call that has another way to be asked, which is of no use if the node is unavailable. */
function undefinedIfAnswered(error: unknown): undefined {
  if (isUnavailable(error)) throw error;
  return undefined;
}

/** What we ask of the node. Each method throws NodeError. */
@Injectable()
export class NodeApi {
  constructor(private readonly rpc: RpcClient) {}

  /** `net_version` comes first, since that is what evmconnect reports. */
  async chainId(): Promise<string> {
    const ask = (method: string): Promise<string> =>
      this.ask(method, [], 'live', answers.parseChainId);
    return (await ask('net_version').catch(undefinedIfAnswered)) ?? ask('eth_chainId');
  }

  block(at: number | 'latest' | 'safe' | 'finalized'): Promise<Block> {
    const tag = typeof at === 'number' ? toQuantity(at) : at;
    return this.ask('eth_getBlockByNumber', [tag, false], 'live', answers.parseBlock);
  }

  blockGasLimit(): Promise<bigint> {
    return this.ask('eth_getBlockByNumber', ['latest', false], 'live', (block) =>
      answers.quantityAt(block, 'gasLimit'),
    );
  }

  /** One attempt, since a revert is a refusal too. */
  estimateGas(call: { from: string; to: string; data: string }): Promise<bigint> {
    return this.askOnce('eth_estimateGas', [call], 'live', answers.parseQuantity);
  }

  /** The transaction that has used a nonce by `lastBlock`, if the node still has the state to find it. */
  async transactionWith(
    from: string,
    nonce: bigint,
    lastBlock: number,
  ): Promise<answers.MinedTransaction | undefined> {
    const isUnusedAt = async (block: number): Promise<boolean> => {
      const params = [from, toQuantity(block)];
      const count = await this.askOnce(
        'eth_getTransactionCount',
        params,
        'history',
        answers.parseQuantity,
      ).catch(undefinedIfAnswered);
      return (count ?? 0n) <= nonce;
    };
    if (await isUnusedAt(lastBlock)) return undefined;
    const number = (await lastHolding(0, lastBlock, isUnusedAt)) + 1;
    return this.ask('eth_getBlockByNumber', [toQuantity(number), true], 'history', (block) =>
      answers.parseTransactionInBlock(block, from, nonce),
    );
  }

  blockTimestamp(hash: string, priority: Priority): Promise<bigint> {
    return this.ask('eth_getBlockByHash', [hash, false], priority, (block) =>
      answers.quantityAt(block, 'timestamp'),
    );
  }

  /** One attempt, since the caller's next one asks for less. */
  async logs(
    address: string[],
    topics: string[],
    { from, to, hash }: Blocks,
    priority: Priority,
  ): Promise<RawLog[]> {
    const blocks = hash
      ? { blockHash: hash }
      : { fromBlock: toQuantity(from), toBlock: toQuantity(to) };
    const filter = { ...blocks, address, topics: [topics] };
    const maxBytes = to > from ? RANGE_ANSWER_BYTES : LARGEST_ANSWER_BYTES;
    return answers.parseLogs(await this.rpc.call('eth_getLogs', [filter], priority, maxBytes));
  }

  /** Every log of a block, of any contract, by a way that no cap on `eth_getLogs` touches. */
  async logsInReceipts(blockHash: string, priority: Priority): Promise<RawLog[]> {
    try {
      const all = await this.rpc.call(
        'eth_getBlockReceipts',
        [blockHash],
        priority,
        LARGEST_ANSWER_BYTES,
      );
      const logs = answers.parseReceipts(all);
      if (logs.length > 0) return logs;
    } catch {
      // Many nodes lack that method, and say so in any words.
    }
    const { transactions } = await this.ask(
      'eth_getBlockByHash',
      [blockHash, false],
      priority,
      answers.parseBlock,
    );
    const each = transactions.map((hash) =>
      this.ask('eth_getTransactionReceipt', [hash], priority, (one) =>
        answers.parseReceipts([one]),
      ),
    );
    return (await Promise.all(each)).flat();
  }

  /** The input of the log's transaction; undefined for a system log, whose block has none such. */
  input(log: RawLog, priority: Priority): Promise<string | undefined> {
    if (/^0x0*$/.test(log.transactionHash)) return Promise.resolve(undefined);
    return retryBriefly(() => this.inputOnce(log, priority));
  }

  /** geth forgets old transactions by hash. A block is large, but no node that has it lacks them. */
  private async inputOnce(
    { transactionHash, blockHash, transactionIndex }: RawLog,
    priority: Priority,
  ): Promise<string | undefined> {
    const ask = (method: string, params: unknown[]): Promise<string | undefined> =>
      this.askOnce(method, params, priority, (one) =>
        answers.parseInput(one, transactionHash),
      ).catch(undefinedIfAnswered);
    return (
      (await ask('eth_getTransactionByHash', [transactionHash])) ??
      (await ask('eth_getTransactionByBlockHashAndIndex', [
        blockHash,
        toQuantity(transactionIndex),
      ])) ??
      this.askOnce('eth_getBlockByHash', [blockHash, true], priority, (block) =>
        answers.parseInputInBlock(block, transactionHash),
      )
    );
  }

  private ask<T>(...call: Parameters<typeof this.askOnce<T>>): Promise<T> {
    return retryBriefly(() => this.askOnce(...call));
  }

  private async askOnce<T>(
    method: string,
    params: unknown[],
    priority: Priority,
    parse: (result: unknown) => T,
  ): Promise<T> {
    const result = await this.rpc.call(method, params, priority);
    if (result === null) throw new NodeError('absent', `the node answered ${method} with null`);
    return parse(result);
  }
}
