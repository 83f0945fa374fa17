import { Inject, Injectable } from '@nestjs/common';
import { every, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import {
  isIn,
  isNonceUsed,
  NOT_MINED,
  STUCK_AFTER_MS,
  type Pending,
} from '../blockchain/transactions/receipt.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { printable } from '../erc1155/reverts.js';
import { Sessions } from '../socket/sessions.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { LostOutcomes } from './lost-outcomes.js';
import { ReceiptSender } from './receipt-sender.js';

export interface Stuck {
  requestId: string;
  signer: string;
  nonce: string;
  reason: string;
  seconds: number;
}

const CHECK_MS = 10_000;

/** Watches the transactions that get no outcome, in the namespaces whose core is connected here. */
@Injectable()
export class StuckTransactions {
  /** As of the last check, by request id. */
  private pending = new Map<string, Pending>();
  private stuck = new Map<string, Stuck>();
  /** Those that only wait for their confirmations. */
  private readonly mined = new WeakSet<Pending>();

  constructor(
    private readonly dialects: Dialects,
    private readonly transactions: Transactions,
    private readonly lost: LostOutcomes,
    private readonly sender: ReceiptSender,
    private readonly sessions: Sessions,
    metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    metrics.gauge('ff_transactions_stuck', () => this.stuck.size);
    every(CHECK_MS, log, (call) => this.check(call));
  }

  /** Oldest first. */
  in(namespace: string): Stuck[] {
    return [...this.stuck.values()].filter(({ requestId }) => isIn(namespace, requestId));
  }

  private async check(call: Call): Promise<void> {
    const served = this.sessions.all().filter(({ core }) => core !== 'absent');
    const listed = served.length > 0 ? await this.transactions.oldestPending(call) : [];
    const watched = listed.filter((one) =>
      served.some(({ namespace }) => isIn(namespace, one.requestId)),
    );
    for (const outcome of this.lost.ofGivenUp()) {
      if (this.sender.sent.isStored(outcome)) this.lost.forgetGivenUp(outcome);
      else await this.sender.relay(outcome);
    }
    const now = new Map<string, Pending>();
    for (const one of watched) if (!(await this.settle(one, call))) now.set(one.requestId, one);

    const stuck = new Map<string, Stuck>();
    for (const one of now.values()) {
      const { requestId, signer, nonce, createdAt } = one;
      const reason = await this.whyStuck(one, call);
      const seconds = Math.round((Date.now() - createdAt) / 1000);
      if (reason) stuck.set(requestId, { requestId, signer, nonce, reason, seconds });
    }
    for (const [id, { requestId, ...fields }] of stuck) {
      if (this.stuck.get(id)?.reason === fields.reason) continue;
      this.log.warn({ operation: requestId, ...fields }, 'a transaction is stuck');
    }
    [this.pending, this.stuck] = [now, stuck];
  }

  /** Tells core what has become of one whose hash is lost. @returns whether that is known */
  private async settle(pending: Pending, call: Call): Promise<boolean> {
    const { requestId, transactionHash, reason } = pending;
    if (transactionHash || !reason) return false;
    const outcome = await this.lost.find(pending, call).catch((error: unknown) => {
      this.log.debug({ requestId, reason: messageOf(error) }, 'could not look for a transaction');
    });
    if (!outcome) return false;
    if (!this.sender.sent.isStored(outcome)) await this.sender.relay(outcome);
    else if (isNonceUsed(reason)) {
      // Or evmconnect would try for ever, in one of its 100 places. A deletion would free its nonce.
      await (await this.dialects.evmconnect(call))?.suspend(requestId, call);
      this.log.info({ operation: requestId }, 'suspended a transaction whose outcome core has had');
    }
    return true;
  }

  private async whyStuck(now: Pending, call: Call): Promise<string | undefined> {
    const before = this.pending.get(now.requestId);
    if (Date.now() - now.createdAt < STUCK_AFTER_MS) return undefined;
    if (!now.transactionHash) return now.reason && printable(now.reason);
    // One that has waited for its turn may only just have been sent.
    if (!before?.transactionHash) return undefined;
    const evmconnect = await this.dialects.evmconnect(call);
    if (!this.mined.has(before) && !(await evmconnect?.minedCall(now.requestId, call)))
      return NOT_MINED;
    this.mined.add(now);
    return undefined;
  }
}
