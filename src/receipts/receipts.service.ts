import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { persist, withoutRetries } from '../blockchain/retry.js';
import { SharedRequest } from '../blockchain/shared-request.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import {
  FAILURE,
  isIn,
  namespaceOf,
  SUCCESS,
  type Receipt,
  type Recorded,
} from '../blockchain/transactions/receipt.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import type { Client, Progress } from '../socket/client.js';
import type { NamespaceSession } from '../socket/namespace-session.js';
import { Sessions } from '../socket/sessions.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { nextMark } from './next-mark.js';
import { ReceiptMarks } from '../store/receipt-marks.js';
import { CONNECTED_SETTLING_MS, SentReceipts } from './sent-receipts.js';
import { StuckTransactions } from './stuck-transactions.js';

const REASON_LOOK_UPS_AT_ONCE = 8;
/** After this, a failure goes out without its reason rather than not at all. */
const REASON_DEADLINE_MS = 10_000;
/** A stop waits this long for core to settle a failure, and then for the marks to be written. */
const STOP_DEADLINE_MS = { settling: CONNECTED_SETTLING_MS + 1500, marking: 2000 };
const SETTLING_POLL_MS = 50;
/** When core moves to another replica, the receipts of about this long come again. */
const MARK_MS = 20_000;

/** Gets each receipt to its namespace: as it happens, or afterwards from upstream's records. */
@Injectable()
export class ReceiptsService implements OnModuleInit {
  private readonly sent: SentReceipts;
  private readonly window = new SharedRequest<Recorded[]>();
  private readonly limit = pLimit(REASON_LOOK_UPS_AT_ONCE);
  /** The sessions being recovered, and whether each must be gone over once more. */
  private readonly recovering = new Map<NamespaceSession, boolean>();
  private readonly served = new LRUCache<string, true>({ max: 1000 });
  private readonly lastFailureSentAt = new WeakMap<Progress, number>();
  private stopping = false;
  private marking?: NodeJS.Timeout;
  private lastSentAt = -Infinity;
  private lastMarkedAt = 0;

  constructor(
    private readonly settings: Settings,
    private readonly replies: ReplyFeed,
    private readonly transactions: Transactions,
    private readonly reasons: FailureReasons,
    private readonly stuck: StuckTransactions,
    private readonly marks: ReceiptMarks,
    private readonly sessions: Sessions,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.sent = new SentReceipts(2 * settings.receiptWindow.count);
  }

  onModuleInit(): void {
    this.replies.receipts.subscribe((receipt) => void this.relay(receipt));
    this.stuck.failures.subscribe((receipt) => void this.relay(receipt));
    this.marking = setInterval(() => void this.markIfBehind(), MARK_MS).unref();
    this.sessions.started.subscribe((session) => void this.recover(session));
    this.replies.connections.subscribe(() => {
      for (const session of this.sessions.all()) void this.recover(session);
    });
  }

  /**
   * Sends no more, and leaves a mark of what core has for the process that comes next. To be
   * awaited before core's socket closes, since another replica reads the mark when core connects.
   */
  async drain(): Promise<void> {
    this.stopping = true;
    clearInterval(this.marking);
    if (this.served.size === 0) return;
    // Core tells applications of a failure each time that it hears of it.
    const mayLackFailure = (reader: Progress): boolean =>
      reader.readUpTo <= (this.lastFailureSentAt.get(reader) ?? -Infinity) + CONNECTED_SETTLING_MS;
    const deadline = performance.now() + STOP_DEADLINE_MS.settling;
    while ([...this.readers()].some(mayLackFailure) && performance.now() < deadline) {
      await sleep(SETTLING_POLL_MS);
    }

    const overdue = sleep(STOP_DEADLINE_MS.marking).then(() => {
      throw new Error('the blockchain connector is slow');
    });
    const call = withoutRetries(backgroundCall(this.log));
    await Promise.race([this.leaveMarks(call), overdue]).catch((error: unknown) =>
      this.log.warn({ reason: messageOf(error) }, 'receipts may be sent again after this stop'),
    );
  }

  private async markIfBehind(): Promise<void> {
    const startedAt = performance.now();
    // Those sent shortly before the last mark were not yet known to be in core.
    if (this.lastSentAt < this.lastMarkedAt - MARK_MS / 2) return;
    try {
      await this.leaveMarks(withoutRetries(backgroundCall(this.log)));
      this.lastMarkedAt = startedAt;
    } catch (error) {
      this.log.debug({ reason: messageOf(error) }, 'could not record which receipts core has');
    }
  }

  private async leaveMarks(call: Call): Promise<void> {
    const recent = await this.listWindow();
    const readers = this.readers();
    const coreHas = (receipt: Receipt): boolean => this.sent.isStored(receipt, readers);
    await this.marks.advance(
      [...this.served.keys()],
      (namespace, mark) => nextMark(mark, recent.filter(isFor(namespace)), coreHas),
      call,
    );
  }

  /** Without retries: each caller decides on those. */
  private listWindow(): Promise<Recorded[]> {
    const call = withoutRetries(backgroundCall(this.log));
    return this.transactions.recentReceipts(this.settings.receiptWindow, call);
  }

  private readers(): Set<Progress> {
    const clients = this.sessions.all().flatMap(({ audience }) => audience.consumerClients());
    return new Set(clients.map(({ progress }) => progress));
  }

  private async relay(bare: Receipt): Promise<void> {
    if (this.recipientsOf(bare).length === 0) return;
    const receipt = await this.withReason(bare);
    if (this.send(receipt, this.recipientsOf(receipt))) this.metrics.receiptsRelayed.inc();
  }

  private async recover(session: NamespaceSession): Promise<void> {
    const underWay = this.recovering.has(session);
    this.recovering.set(session, true);
    if (underWay) return;
    while (this.recovering.get(session)) {
      this.recovering.set(session, false);
      if (session.audience.consumerClients().length > 0) await this.sendMissed(session);
    }
    this.recovering.delete(session);
  }

  private async sendMissed(session: NamespaceSession): Promise<void> {
    const { namespace, audience } = session;
    const call = session.newCall();
    this.served.set(namespace, true);
    const missing = (receipt: Receipt): Client[] =>
      audience.consumerClients().filter(({ progress }) => !this.sent.covers(receipt, progress));

    const missed = await persist('recover receipts', call, async (attempt) => {
      const deleted = this.stuck.recent.map((receipt) => ({ receipt, at: Infinity }));
      const recent = [...(await this.window.next(() => this.listWindow())), ...deleted];
      const unsent = recent.filter(isFor(namespace)).filter((r) => missing(r.receipt).length > 0);
      const mark = unsent.length > 0 ? await this.marks.read(namespace, attempt) : 0;
      return unsent.filter(({ at }) => at > mark);
    });
    const sent = await Promise.all(
      (missed ?? []).map(async ({ receipt: bare }) => {
        const receipt = await this.withReason(bare);
        return this.send(receipt, missing(receipt));
      }),
    );
    const count = sent.filter(Boolean).length;
    this.metrics.receiptsRecovered.inc(count);
    if (count > 0) call.log.info({ count }, 'sent receipts that may have been missed');
  }

  private recipientsOf(receipt: Receipt): Client[] {
    const namespace = namespaceOf(receipt.headers.requestId);
    const sessions = namespace === undefined ? this.sessions.all() : [this.sessions.get(namespace)];
    const started = sessions.flatMap((session) =>
      session
        ? [...session.audience.consumerClients(), ...session.audience.tapsWanting('receipt')]
        : [],
    );
    return [...new Set([...started, ...(namespace ? [] : this.sessions.idleClients())])];
  }

  /** @returns whether anyone was sent it */
  private send(receipt: Receipt, clients: Client[]): boolean {
    if (this.stopping) return false;
    const due = clients.filter((client) => !this.sent.wasSentTo(receipt, client.progress));
    for (const client of due) {
      client.send({ event: 'receipt', data: receipt });
      // What a tap has read says nothing about what core has.
      if (!this.sessions.isConsumer(client)) continue;
      const now = (this.lastSentAt = performance.now());
      this.sent.note(receipt, client.progress, now);
      if (receipt.headers.type !== SUCCESS) this.lastFailureSentAt.set(client.progress, now);
    }
    return due.length > 0;
  }

  /** evmconnect leaves the reason out of both its replies and its lists. */
  private async withReason(receipt: Receipt): Promise<Receipt> {
    if (receipt.headers.type !== FAILURE && !receipt.errorMessage) return receipt;
    return this.limit(async () => {
      const call = backgroundCall(this.log, AbortSignal.timeout(REASON_DEADLINE_MS));
      const { errorMessage } = receipt.errorMessage
        ? receipt
        : ((await persist('look up why a transaction failed', call, (attempt) =>
            this.transactions.receipt(receipt.headers.requestId, attempt),
          )) ?? {});
      return this.reasons.explain({ ...receipt, errorMessage }, call);
    });
  }
}

function isFor(namespace: string): (recorded: Recorded) => boolean {
  return ({ receipt }) => isIn(namespace, receipt.headers.requestId);
}
