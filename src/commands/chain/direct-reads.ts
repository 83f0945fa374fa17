import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import { Queries } from '../../blockchain/reads/queries.js';
import { READS, type Label } from '../../erc1155/contract-abi.js';
import type { ChainLog } from '../../erc1155/decode-log.js';
import { uint256, type Address } from '../../erc1155/values.js';
import { logsAmong, toChainLog } from '../../events/readers/node/decode.js';
import { isList } from '../../validation/json.js';
import { splitHolding, type Holding } from '../ledgers/holdings.js';

/** Some 2 million gas, which is within any node's limit for a call. */
const BALANCES_PER_CALL = 500;

/**
 * What the chain says by other ways than a query for logs. Core got its events by such queries, so
 * they alone could agree with it on what a node has left out.
 */
@Injectable()
export class DirectReads {
  private readonly limit = pLimit(4);

  constructor(private readonly queries: Queries) {}

  /** The contract's logs in a transaction's receipt; undefined if the node has none. */
  async logsInReceipt(
    transactionHash: string,
    contract: Address,
    labels: Label[],
    call: Call,
  ): Promise<ChainLog[] | undefined> {
    const { logs } = (await this.queries.onChain(transactionHash, call)) ?? {};
    return (
      logs &&
      logsAmong(logs, labels)
        .filter(({ address }) => address === contract)
        .map(toChainLog)
    );
  }

  /** @throws if the contract's balances at `block` cannot be read */
  async balancesOf(
    holdings: Holding[],
    contract: Address,
    block: number,
    call: Call,
  ): Promise<bigint[]> {
    const balanceOfBatch = async (chunk: Holding[]): Promise<bigint[]> => {
      const pairs = chunk.map(splitHolding);
      const params = [pairs.map(([account]) => account), pairs.map(([, id]) => id)];
      const invocation = { method: READS.balanceOfBatch, params };
      const result = await this.queries.runAt(block, contract, invocation, call);
      if (result.kind === 'reverted') throw new Error(`balanceOfBatch reverted: ${result.reason}`);
      // The contract is younger than that block.
      if (result.kind === 'empty') return chunk.map(() => 0n);
      const values = isList(result.value) ? result.value : [];
      const balances = values.flatMap((value) => uint256.parse(value) ?? []);
      if (balances.length === chunk.length) return balances;
      throw new Error('balanceOfBatch did not give a balance for each account');
    };
    const chunks: Holding[][] = [];
    for (let start = 0; start < holdings.length; start += BALANCES_PER_CALL)
      chunks.push(holdings.slice(start, start + BALANCES_PER_CALL));
    return (await this.limit.map(chunks, balanceOfBatch)).flat();
  }
}
