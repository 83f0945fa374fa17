import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import type { Subscription } from 'rxjs';
import { backgroundCall } from '../blockchain/call.js';
import { persist, withoutRetries } from '../blockchain/retry.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import type { NamespaceSession } from '../socket/namespace-session.js';
import { Sessions } from '../socket/sessions.js';
import { ReceiptMarks } from '../store/receipt-marks.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import { ReceiptRecovery } from './receipt-recovery.js';
import { ReceiptSender } from './receipt-sender.js';

/** A stop waits this long for core to read its last receipts, and for the marks to be written. */
const STOP_DEADLINE_MS = 5500;
/** When core moves to another replica, the receipts of about this long come again. */
const MARK_MS = 20_000;

/** Gets each receipt to its namespace: as it happens, or afterwards from upstream's records. */
@Injectable()
export class ReceiptsService implements OnModuleInit {
  private readonly recoveries = new WeakMap<NamespaceSession, ReceiptRecovery>();
  private live?: Subscription;
  private marking?: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    private readonly replies: ReplyFeed,
    private readonly transactions: Transactions,
    private readonly marks: ReceiptMarks,
    private readonly sender: ReceiptSender,
    private readonly sessions: Sessions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  onModuleInit(): void {
    this.live = this.replies.receipts.subscribe((receipt) => void this.sender.relay(receipt));
    this.sessions.started.subscribe((session) => this.recover(session));
    this.replies.connections.subscribe(() => {
      for (const session of this.sessions.all()) this.recover(session);
    });
    this.marking = setInterval(() => {
      for (const session of this.behind('any')) this.recover(session);
    }, MARK_MS).unref();
  }

  /**
   * Core tells applications of a failure each time that it hears of it, so this leaves a mark past the
   * last one. To be awaited before core's socket closes, since another replica then reads the mark.
   */
  async close(): Promise<void> {
    this.live?.unsubscribe();
    clearInterval(this.marking);
    const call = withoutRetries(backgroundCall(this.log));
    const marked = this.behind('failure').map((session) => this.recoveryOf(session).run(call));
    const overdue = sleep(STOP_DEADLINE_MS).then(() => {
      throw new Error('core or the blockchain connector is slow');
    });
    await Promise.race([Promise.all(marked), overdue]).catch((error: unknown) =>
      this.log.warn({ reason: messageOf(error) }, 'receipts may be sent again after this stop'),
    );
  }

  private behind(kind: 'any' | 'failure'): NamespaceSession[] {
    return this.sessions.all().filter((session) => this.recoveryOf(session).isBehind(kind));
  }

  private recover(session: NamespaceSession): void {
    // With its own retries too, so that one dropped connection does not begin a long pass anew.
    const call = session.newCall();
    void persist('recover receipts', call, () => this.recoveryOf(session).run(call));
  }

  private recoveryOf(session: NamespaceSession): ReceiptRecovery {
    const { settings, transactions, marks, sender } = this;
    const recovery =
      this.recoveries.get(session) ??
      new ReceiptRecovery(session, settings.receiptWindow, transactions, marks, sender);
    this.recoveries.set(session, recovery);
    return recovery;
  }
}
