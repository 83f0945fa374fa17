import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Invocation } from '../../erc1155/invocation.js';
import type { Address } from '../../erc1155/values.js';
import { textAt } from '../../validation/json.js';
import type { Call } from '../call.js';
import type { ReceiptWindow } from '../dialect.js';
import { Dialects } from '../dialects.js';
import { FAILURE, SUCCESS, type Pending, type Receipt, type Recorded } from './receipt.js';

export interface Submitter {
  signer: string;
  requestId?: string;
  namespace?: string;
  config: { gas?: bigint };
}

/** Under load, about this many of the newest transactions can be without an outcome. */
const PAST_THE_PENDING = { count: 500, ageMs: Infinity };

/** The request's own id, or else a new one that leads the receipt to its namespace. */
export function requestIdOf({ requestId, namespace }: Submitter): string {
  return requestId ?? (namespace ? `${namespace}:${randomUUID()}` : randomUUID());
}

/** Sends transactions, and reads what became of them. */
@Injectable()
export class Transactions {
  constructor(private readonly dialects: Dialects) {}

  /** @returns the id that its receipt will carry */
  async send(
    contract: Address,
    { method, params }: Invocation,
    submitter: Submitter,
    call: Call,
  ): Promise<string> {
    const { signer, config } = submitter;
    const id = requestIdOf(submitter);
    const gas = config.gas ? config.gas.toString() : undefined;
    const dialect = await this.dialects.current(call);
    await dialect.send(
      { headers: { type: 'SendTransaction', id }, from: signer, to: contract, method, params, gas },
      call,
    );
    call.log.debug({ id, contract, method: method.name }, 'transaction accepted');
    return id;
  }

  async receipt(requestId: string, call: Call): Promise<Receipt | undefined> {
    return (await this.dialects.current(call)).receipt(requestId, call);
  }

  /**
   * The block of the last transaction to have an outcome, and so its confirmations; or -1.
   * @param sentBy leaves out the requests that came later, unless that is all of them
   */
  async lastConfirmedBlock(call: Call, sentBy = Infinity): Promise<number> {
    const recent = await this.recentReceipts(PAST_THE_PENDING, call);
    const mined = recent.filter(({ receipt }) => [SUCCESS, FAILURE].includes(receipt.headers.type));
    const inTime = mined.filter(({ sentAt = 0 }) => !(sentAt > sentBy));
    const last = inTime.sort((one, other) => one.at - other.at).at(-1) ?? mined[0];
    // A listing leaves out where a transaction was mined.
    const whole = last && (await this.receipt(last.receipt.headers.requestId, call));
    return parseInt(textAt(whole, 'protocolId') ?? textAt(whole, 'blockNumber') ?? '-1');
  }

  async oldestPending(call: Call): Promise<Pending[]> {
    return (await this.dialects.current(call)).oldestPending(call);
  }

  async isMined(requestId: string, call: Call): Promise<boolean> {
    return (await (await this.dialects.current(call)).minedCall(requestId, call)) !== undefined;
  }

  async recentReceipts(window: ReceiptWindow, call: Call): Promise<Recorded[]> {
    // evmconnect reads a limit of 0 as none.
    if (window.count === 0) return [];
    return (await this.dialects.current(call)).recentReceipts(window, call);
  }
}
