import { Injectable } from '@nestjs/common';
import type { AbiEntry } from '../../erc1155/abi.js';
import type { Invocation } from '../../erc1155/plan-call.js';
import { decodeReverts } from '../../erc1155/reverts.js';
import type { Address } from '../../erc1155/values.js';
import { isObject, textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { Dialects } from '../dialects.js';
import { errorText, notFound, succeeded, unexpected, type Answer } from '../transport/answer.js';
import { UpstreamHttp } from '../transport/upstream-http.js';

/** What the EVM made of a call. Each of these is definite; "unknown" is an exception. */
export type QueryResult =
  | { kind: 'value'; value: unknown }
  /** No contract is there, or the method returns nothing. */
  | { kind: 'empty' }
  | { kind: 'reverted'; reason: string };

/**
 * Both connectors answer 500 for a revert and for a node that is down. Only the text tells them
 * apart: their codes for a revert and for a result that does not decode, then the nodes' own words.
 */
const EVM_FAILURE = new RegExp(
  [
    'FF23021|FF23023|FFEC100149|revert|VM Exception|EVM ?error|out of gas|gas uint64 overflow',
    'invalid (opcode|jump)|stack (underflow|limit)|return data out of bounds',
    'could not be completed due to an exception',
  ].join('|'),
  'i',
);

/** Reads the chain through the blockchain connector. */
@Injectable()
export class Queries {
  constructor(
    private readonly http: UpstreamHttp,
    private readonly dialects: Dialects,
  ) {}

  /** @param from makes it a dry run of that signer's transaction */
  run(contract: Address, invocation: Invocation, call: Call, from?: string): Promise<QueryResult> {
    const body = { headers: { type: 'Query' }, from, to: contract, ...invocation };
    return this.http.ask({ operation: 'query', method: 'POST', path: '/', body }, call, readResult);
  }

  /** The `data` argument of a transaction that made an `event`, where it can be found out. */
  async callData(
    transactionHash: string,
    event: AbiEntry,
    methods: AbiEntry[],
    call: Call,
  ): Promise<string | undefined> {
    return (await this.dialects.current(call)).callData(transactionHash, event, methods, call);
  }
}

function readResult(answer: Answer): QueryResult {
  const { status, body } = answer;
  if (succeeded(answer)) {
    if (body === null) return { kind: 'empty' };
    if (!isObject(body)) throw unexpected(answer);
    const undecodable = textAt(body, 'error');
    if (undecodable) return { kind: 'reverted', reason: undecodable };
    return { kind: 'value', value: body.output };
  }
  const text = errorText(answer);
  if (notFound(answer) && text.startsWith('FF00164')) return { kind: 'empty' };
  if (status === 500 && EVM_FAILURE.test(text)) {
    return { kind: 'reverted', reason: decodeReverts(text) };
  }
  throw unexpected(answer);
}
