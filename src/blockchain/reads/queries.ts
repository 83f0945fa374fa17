import { Injectable } from '@nestjs/common';
import { ZeroHash } from 'ethers/constants';
import { toQuantity } from 'ethers/utils';
import { READS } from '../../erc1155/contract-abi.js';
import type { Invocation } from '../../erc1155/invocation.js';
import { expandUri } from '../../erc1155/token-id.js';
import { ZERO_ADDRESS, type Address } from '../../erc1155/values.js';
import { retryTwice } from '../../plumbing/retry.js';
import { succeeds } from '../../plumbing/waiting.js';
import { isObject, textAt } from '../../validation/json.js';
import { withoutRetries, type Call } from '../call.js';
import { Dialects } from '../dialects.js';
import { evmRefusal } from '../evm-refusal.js';
import type { ChainReceipt } from '../transactions/receipt.js';
import { errorText, notFound, succeeded, unexpected, type Answer } from '../transport/answer.js';
import { POST, UpstreamHttp } from '../transport/upstream-http.js';

/** What the EVM made of a call. Each of these is definite; "unknown" is an exception. */
export type QueryResult =
  | { kind: 'value'; value: unknown }
  /** No contract is there, or the method returns nothing. */
  | { kind: 'empty' }
  | { kind: 'reverted'; reason: string };

export interface Read extends Invocation {
  /** Makes it a dry run of that signer's transaction. */
  from?: string;
  /** The node's own limit when absent. */
  gas?: string;
  /** A number or a hash. ethconnect would take the latest instead. */
  block?: number | string;
}

/** A node with a rate limit refuses a call now and then, which is no outage. */
const CHECK_RETRY_MS = 50;
const CHECK_WITHIN_MS = 500;
/** For the zero address, where no contract can make it fail. */
const NO_OP = { method: READS.balanceOf, params: [ZERO_ADDRESS, '0'] };

/** Reads the chain through the blockchain connector. */
@Injectable()
export class Queries {
  constructor(
    private readonly http: UpstreamHttp,
    private readonly dialects: Dialects,
  ) {}

  run(to: Address, { block, ...read }: Read, call: Call): Promise<QueryResult> {
    const blockNumber = typeof block === 'number' ? toQuantity(block) : block;
    const body = { headers: { type: 'Query' }, to, blockNumber, ...read };
    return this.http.ask(POST('query', '/', body), call, readResult);
  }

  /** Whether the node runs calls just now. */
  nodeAnswers(call: Call): Promise<boolean> {
    const ask = (): Promise<QueryResult> => this.run(ZERO_ADDRESS, NO_OP, withoutRetries(call));
    const signal = AbortSignal.timeout(CHECK_WITHIN_MS);
    return succeeds(retryTwice(ask, CHECK_RETRY_MS, { signal }));
  }

  /** Whether the node runs a call on that block: not if it is still to come, or its state is pruned. */
  hasStateAt(block: number | string, call: Call): Promise<boolean> {
    const result = this.run(ZERO_ADDRESS, { ...NO_OP, block }, withoutRetries(call));
    return result.then(({ kind }) => kind !== 'reverted').catch(() => false);
  }

  /** A token's URI as of now; "" only when the EVM definitely gives none. */
  async uriOf(
    contract: Address,
    id: bigint,
    call: Call,
  ): Promise<{ uri: string; refusal?: string }> {
    const result = await this.run(contract, { method: READS.uri, params: [id.toString()] }, call);
    if (result.kind === 'reverted') return { uri: '', refusal: result.reason };
    const template = result.kind === 'value' ? result.value : undefined;
    return { uri: typeof template === 'string' ? expandUri(template, id) : '' };
  }

  /** A transaction's receipt; undefined if the node has none. */
  async onChain(transactionHash: string, call: Call): Promise<ChainReceipt | undefined> {
    return (await this.dialects.evmconnect(call))?.onChain(transactionHash, call);
  }

  /** Whether `onChain` and `callData` work, which on an old evmconnect they do not. */
  readsReceipts(call: Call): Promise<boolean> {
    return succeeds(this.onChain(ZeroHash, call));
  }
}

function readResult(answer: Answer): QueryResult {
  const { body } = answer;
  if (succeeded(answer)) {
    if (body === null) return { kind: 'empty' };
    if (!isObject(body)) throw unexpected(answer);
    const undecodable = textAt(body, 'error');
    if (undecodable) return { kind: 'reverted', reason: undecodable };
    return { kind: 'value', value: body.output };
  }
  if (notFound(answer) && errorText(answer).startsWith('FF00164')) return { kind: 'empty' };
  const reason = evmRefusal(answer);
  if (reason === undefined) throw unexpected(answer);
  return { kind: 'reverted', reason };
}
