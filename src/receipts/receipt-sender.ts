import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { backgroundCall, persist, type Call } from '../blockchain/call.js';
import { FailureReasons } from '../blockchain/transactions/failure-reasons.js';
import { FAILURE, namespaceOf } from '../blockchain/transactions/receipt.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import type { Client } from '../socket/client.js';
import { Sessions } from '../socket/sessions.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import { SentReceipts } from './sent-receipts.js';

const REASON_LOOK_UPS_AT_ONCE = 8;
/** After this, a failure goes out without its reason rather than not at all. */
const REASON_DEADLINE_MS = 10_000;

/** Sends receipts to clients, each with its reason and once to each. */
@Injectable()
export class ReceiptSender {
  readonly sent = new SentReceipts();
  private readonly limit = pLimit(REASON_LOOK_UPS_AT_ONCE);

  constructor(
    private readonly transactions: Transactions,
    private readonly reasons: FailureReasons,
    private readonly sessions: Sessions,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  /** To all that are to get it. Never rejects. */
  async relay(bare: Receipt): Promise<void> {
    if (this.recipientsOf(bare).length === 0) return;
    const receipt = await this.withReason(bare);
    if (this.send(receipt, this.recipientsOf(receipt))) this.metrics.receiptsRelayed.inc();
  }

  /** To those of `consumers` that may lack it. @returns whether any did */
  async recover(bare: Receipt, consumers: Client[]): Promise<boolean> {
    const lacking = consumers.filter(({ progress }) => !this.sent.covers(bare, progress));
    const isSent = lacking.length > 0 && this.send(await this.withReason(bare), lacking);
    if (isSent) this.metrics.receiptsRecovered.inc();
    return isSent;
  }

  private recipientsOf(receipt: Receipt): Client[] {
    const namespace = namespaceOf(receipt.headers.requestId);
    const sessions = namespace === undefined ? this.sessions.all() : [this.sessions.get(namespace)];
    const audiences = sessions.flatMap((session) => session?.audience ?? []);
    const started = audiences.flatMap((one) => [
      ...one.consumerClients(),
      ...one.tapsWanting('receipt'),
    ]);
    return [...new Set([...started, ...(namespace ? [] : this.sessions.idleClients())])];
  }

  /** @returns whether anyone was sent it */
  private send(receipt: Receipt, clients: Client[]): boolean {
    const due = clients.filter((client) => !this.sent.wasSentTo(receipt, client.progress));
    for (const client of due) {
      client.send({ event: 'receipt', data: receipt });
      // What a tap has read says nothing about what core has.
      if (this.sessions.isConsumer(client))
        this.sent.note(receipt, client.progress, performance.now());
    }
    return due.length > 0;
  }

  /** evmconnect leaves the reason out of both its replies and its lists. */
  private async withReason(receipt: Receipt): Promise<Receipt> {
    if (receipt.headers.type !== FAILURE && !receipt.errorMessage) return receipt;
    return this.limit(async () => {
      const call = backgroundCall(this.log, AbortSignal.timeout(REASON_DEADLINE_MS));
      const lookUp = (once: Call): Promise<Receipt | undefined> =>
        this.transactions.receipt(receipt.headers.requestId, once);
      const errorMessage =
        receipt.errorMessage ??
        (await persist('look up why a transaction failed', call, lookUp))?.errorMessage;
      return this.reasons.explain({ ...receipt, errorMessage }, call);
    });
  }
}
