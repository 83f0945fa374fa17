import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Subject } from 'rxjs';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { withoutRetries } from '../blockchain/retry.js';
import { FAILURE, isIn, type Pending, type Receipt } from '../blockchain/transactions/receipt.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { printable } from '../erc1155/reverts.js';
import { Sessions } from '../socket/sessions.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { neverRan, NOT_MINED, STUCK_AFTER_MS } from './stuck-reasons.js';

export interface Stuck {
  requestId: string;
  signer: string;
  nonce: string;
  reason: string;
  seconds: number;
}

const CHECK_MS = 10_000;
/** For a core that reconnects just as one is deleted. */
const FAILURES_KEPT = { max: 1000, ttl: 600_000 };

/** Watches the transactions that get no outcome, in the namespaces whose core is connected here. */
@Injectable()
export class StuckTransactions implements OnModuleInit, OnModuleDestroy {
  /** The outcomes of those that were deleted unsent, which the blockchain connector gives none. */
  readonly failures = new Subject<Receipt>();
  private readonly recentFailures = new LRUCache<string, Receipt>(FAILURES_KEPT);
  /** As of the last check, by request id. */
  private pending = new Map<string, Pending>();
  private stuck = new Map<string, Stuck>();
  /** Those that only wait for their confirmations. */
  private readonly mined = new WeakSet<Pending>();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly transactions: Transactions,
    private readonly replies: ReplyFeed,
    private readonly sessions: Sessions,
    metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    metrics.gauge(
      'ff_transactions_stuck',
      'Transactions that have been unsent or unmined for over a minute',
      () => this.stuck.size,
    );
  }

  get recent(): Receipt[] {
    return [...this.recentFailures.values()];
  }

  /** Oldest first. */
  in(namespace: string): Stuck[] {
    return [...this.stuck.values()].filter(({ requestId }) => isIn(namespace, requestId));
  }

  onModuleInit(): void {
    this.replies.deletions.subscribe(({ requestId, wasSent }) => this.deleted(requestId, wasSent));
    // Its request id has been used again.
    this.replies.receipts.subscribe(({ headers }) => this.recentFailures.delete(headers.requestId));
    this.checkLater();
  }

  onModuleDestroy(): void {
    clearTimeout(this.timer);
  }

  private get served(): string[] {
    return this.sessions
      .all()
      .flatMap(({ core, namespace }) => (core === 'absent' ? [] : namespace));
  }

  private isServed(requestId: string): boolean {
    return this.served.some((namespace) => isIn(namespace, requestId));
  }

  private checkLater(): void {
    this.timer = setTimeout(() => {
      void this.check(withoutRetries(backgroundCall(this.log)))
        .catch((error: unknown) =>
          this.log.debug({ reason: messageOf(error) }, 'could not list the pending transactions'),
        )
        .finally(() => this.checkLater());
    }, CHECK_MS).unref();
  }

  private async check(call: Call): Promise<void> {
    const listed = this.served.length > 0 ? await this.transactions.oldestPending(call) : [];
    const watched = listed.filter(({ requestId }) => this.isServed(requestId));
    const [before, now] = [this.pending, new Map(watched.map((one) => [one.requestId, one]))];

    // The notice of a deletion can be missed.
    for (const { requestId, transactionHash, reason } of before.values()) {
      if (now.has(requestId) || transactionHash || !reason || !this.isServed(requestId)) continue;
      if (!(await this.transactions.receipt(requestId, call))) this.deleted(requestId, false);
    }
    const stuck = new Map<string, Stuck>();
    for (const one of now.values()) {
      const { requestId, signer, nonce, createdAt } = one;
      const reason = await this.whyStuck(one, before.get(requestId), call);
      const seconds = Math.round((Date.now() - createdAt) / 1000);
      if (reason) stuck.set(requestId, { requestId, signer, nonce, reason, seconds });
    }
    for (const [id, { requestId, ...fields }] of stuck) {
      if (this.stuck.get(id)?.reason === fields.reason) continue;
      this.log.warn({ operation: requestId, ...fields }, 'a transaction is stuck');
    }
    [this.pending, this.stuck] = [now, stuck];
  }

  private async whyStuck(
    now: Pending,
    before: Pending | undefined,
    call: Call,
  ): Promise<string | undefined> {
    if (Date.now() - now.createdAt < STUCK_AFTER_MS) return undefined;
    if (!now.transactionHash) return now.reason && printable(now.reason);
    // One that has waited for its turn may only just have been sent.
    if (!before?.transactionHash) return undefined;
    if (!this.mined.has(before) && !(await this.transactions.isMined(now.requestId, call)))
      return NOT_MINED;
    this.mined.add(now);
    return undefined;
  }

  private deleted(requestId: string, wasSent: boolean): void {
    // The notice has no reason, so only the process that has watched it can tell.
    const { reason = '' } = this.pending.get(requestId) ?? {};
    this.pending.delete(requestId);
    this.stuck.delete(requestId);
    if (wasSent || !neverRan(reason)) {
      const fields = { operation: requestId, reason };
      // Otherwise the replica that core is connected to says how it ends.
      if (this.isServed(requestId))
        this.log.warn(fields, 'a deleted transaction may have run, so its operation stays pending');
      return;
    }
    const errorMessage = `it was deleted before it was sent: ${reason}`;
    const receipt = { headers: { type: FAILURE, requestId }, errorMessage };
    this.recentFailures.set(requestId, receipt);
    this.failures.next(receipt);
  }
}
