import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Settings } from '../../config/settings.js';
import { encodedLength, type Invocation } from '../../erc1155/invocation.js';
import type { Address } from '../../erc1155/values.js';
import { textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import { Dialects } from '../dialects.js';
import { TooLarge } from '../errors.js';
import { FAILURE, SUCCESS, type Pending, type Recorded } from './receipt.js';
import { Receipt } from './receipt.schema.js';

interface Submitter {
  requestId: string;
  signer: string;
  gas?: bigint;
}

/** The most that a transaction has besides its input: addresses, numbers and a signature. */
const ENVELOPE_BYTES = 256;

/** For a blockchain connector that has not been recognised anew since it went away. */
const LONGEST_HASH_DELAY_MS = 15_000;
/** Under load, about this many of the newest transactions can be without an outcome. */
const PAST_THE_PENDING = 500;

/** The request's own id, or else a new one that leads the receipt to its namespace. */
export function requestIdOf(request: { requestId?: string; namespace?: string }): string {
  const { requestId, namespace } = request;
  return requestId ?? (namespace ? `${namespace}:${randomUUID()}` : randomUUID());
}

/** Sends transactions, and reads what became of them. */
@Injectable()
export class Transactions {
  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
  ) {}

  async send(to: Address, invocation: Invocation, submitter: Submitter, call: Call): Promise<void> {
    const refusal = this.tooLarge(invocation);
    if (refusal) throw refusal;
    const { requestId: id, signer: from, gas } = submitter;
    const message = { headers: { type: 'SendTransaction', id }, from, to, ...invocation } as const;
    const dialect = await this.dialects.current(call);
    await dialect.send({ ...message, gas: gas ? String(gas) : undefined }, call);
    call.log.debug({ id, contract: to, method: invocation.method.name }, 'transaction accepted');
  }

  async receipt(requestId: string, call: Call, how?: 'quickly'): Promise<Receipt | undefined> {
    return (await this.dialects.current(call)).receipt(requestId, call, how);
  }

  /** The block of the last transaction to have had its outcome and confirmations by then; or -1. */
  async lastConfirmedBlock(call: Call, before = Infinity): Promise<number> {
    const recent = (await this.recent(PAST_THE_PENDING, call)).reverse();
    const mined = recent.filter(({ receipt }) => [SUCCESS, FAILURE].includes(receipt.headers.type));
    const last = mined.sort((one, other) => one.at - other.at).findLast(({ at }) => at <= before);
    // A listing leaves out where a transaction was mined.
    const whole = last && (await this.receipt(last.receipt.headers.requestId, call));
    return parseInt(textAt(whole, 'protocolId') ?? textAt(whole, 'blockNumber') ?? '-1');
  }

  /** ethconnect has none: it works on no request for longer than its `maxTXWaitTime`. */
  async oldestPending(call: Call): Promise<Pending[]> {
    return (await this.dialects.evmconnect(call))?.oldestPending(call) ?? [];
  }

  /** With or without an outcome, newest first. */
  async *recordPages(call: Call): AsyncGenerator<Recorded[]> {
    yield* (await this.dialects.current(call)).recordPages(call);
  }

  /** The newest `count` of those. */
  async recent(count: number, call: Call): Promise<Recorded[]> {
    const records: Recorded[] = [];
    for await (const page of this.recordPages(call)) if (records.push(...page) >= count) break;
    return records.slice(0, count);
  }

  /** How long after a transaction's event its hash may still be unknown. */
  get hashDelayMs(): number {
    return this.dialects.known?.hashDelayMs ?? LONGEST_HASH_DELAY_MS;
  }

  /** evmconnect would send one that is too large for ever, and the signer's later ones would wait. */
  tooLarge(invocation: Invocation): TooLarge | undefined {
    const bytes = encodedLength(invocation) + ENVELOPE_BYTES;
    const most = this.settings.maxTransactionBytes;
    if (bytes <= most) return undefined;
    return new TooLarge(
      `the transaction would have ${bytes} bytes, and a node takes ${most} (MAX_TRANSACTION_KIB): shorten data and uri, or send it in parts`,
    );
  }
}
