import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import pLimit from 'p-limit';
import { backgroundCall } from '../blockchain/call.js';
import { persist } from '../blockchain/retry.js';
import { FAILURE, type Receipt } from '../blockchain/transactions/receipt.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import type { Client } from '../socket/client.js';
import type { NamespaceSession } from '../socket/namespace-session.js';
import { Sessions } from '../socket/sessions.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { SentReceipts } from './sent-receipts.js';

const REASON_LOOK_UPS_AT_ONCE = 8;
/** After this, a failure goes out without its reason rather than not at all. */
const REASON_PATIENCE_MS = 10_000;

/** Gets each receipt to its namespace: as it happens, or afterwards from upstream's records. */
@Injectable()
export class ReceiptsService implements OnModuleInit {
  private readonly sent: SentReceipts;
  private readonly limit = pLimit(REASON_LOOK_UPS_AT_ONCE);
  /** The sessions being recovered, and whether each must be gone over once more. */
  private readonly recovering = new Map<NamespaceSession, boolean>();

  constructor(
    private readonly settings: Settings,
    private readonly replies: ReplyFeed,
    private readonly transactions: Transactions,
    private readonly sessions: Sessions,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.sent = new SentReceipts(2 * settings.receiptWindow.count);
  }

  onModuleInit(): void {
    this.replies.receipts.subscribe((receipt) => void this.relay(receipt));
    this.sessions.started.subscribe((session) => void this.recover(session));
    this.replies.connections.subscribe(() => {
      for (const session of this.sessions.all()) void this.recover(session);
    });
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
    const call = session.newCall();
    const recent = await persist('recover receipts', call, (attempt) =>
      this.transactions.recentReceipts(this.settings.receiptWindow, attempt),
    );
    const missing = (receipt: Receipt): Client[] =>
      (namespaceOf(receipt) ?? session.namespace) === session.namespace
        ? session.audience.consumerClients().filter((c) => !this.sent.covers(receipt, c.progress))
        : [];

    const missed = (recent ?? []).filter((receipt) => missing(receipt).length > 0);
    const sent = await Promise.all(
      missed.map(async (bare) => {
        const receipt = await this.withReason(bare);
        return this.send(receipt, missing(receipt));
      }),
    );
    const count = sent.filter(Boolean).length;
    this.metrics.receiptsRecovered.inc(count);
    if (count > 0) call.log.info({ count }, 'sent receipts that may have been missed');
  }

  private recipientsOf(receipt: Receipt): Client[] {
    const namespace = namespaceOf(receipt);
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
    const due = clients.filter((client) => !this.sent.wasSentTo(receipt, client.progress));
    for (const client of due) {
      client.send({ event: 'receipt', data: receipt });
      // What a tap has read says nothing about what core has.
      if (this.sessions.isConsumer(client)) {
        this.sent.note(receipt, client.progress, performance.now());
      }
    }
    return due.length > 0;
  }

  /** evmconnect leaves the reason out of both its replies and its lists. */
  private async withReason(receipt: Receipt): Promise<Receipt> {
    if (receipt.headers.type !== FAILURE || receipt.errorMessage) return receipt;
    const full = await this.limit(() => {
      const call = backgroundCall(this.log, AbortSignal.timeout(REASON_PATIENCE_MS));
      return persist('look up why a transaction failed', call, (attempt) =>
        this.transactions.receipt(receipt.headers.requestId, attempt),
      );
    });
    return { ...receipt, errorMessage: full?.errorMessage };
  }
}

/** Core's request ids are `<namespace>:<operation id>`. */
function namespaceOf({ headers: { requestId } }: Receipt): string | undefined {
  const end = requestId.indexOf(':');
  return end > 0 ? requestId.slice(0, end) : undefined;
}
