import { Inject, Injectable } from '@nestjs/common';
import type { Subscription } from 'rxjs';
import { backgroundCall, persist, withoutRetries } from '../blockchain/call.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { within } from '../plumbing/waiting.js';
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
export class ReceiptsService {
  private readonly recoveries = new WeakMap<NamespaceSession, ReceiptRecovery>();
  private readonly live: Subscription;
  private readonly marking: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    replies: ReplyFeed,
    private readonly transactions: Transactions,
    private readonly marks: ReceiptMarks,
    private readonly sender: ReceiptSender,
    private readonly sessions: Sessions,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.live = replies.receipts.subscribe((receipt) => void this.sender.relay(receipt));
    sessions.started.subscribe((session) => this.recover([session]));
    replies.connections.subscribe(() => this.recover(sessions.all()));
    this.marking = setInterval(() => this.recover(this.behind('any')), MARK_MS).unref();
  }

  /**
   * Core tells applications of a failure each time that it hears of it, so this leaves a mark past the
   * last one. To be awaited before core's socket closes, since another replica then reads the mark.
   */
  async close(): Promise<void> {
    this.live.unsubscribe();
    clearInterval(this.marking);
    const call = withoutRetries(backgroundCall(this.log));
    const marked = this.behind('failure').map((session) => this.recoveryOf(session).run(call));
    await within(STOP_DEADLINE_MS, Promise.all(marked)).catch((error: unknown) =>
      this.log.warn({ reason: messageOf(error) }, 'receipts may be sent again after this stop'),
    );
  }

  private behind(kind: 'any' | 'failure'): NamespaceSession[] {
    return this.sessions.all().filter((session) => this.recoveryOf(session).isBehind(kind));
  }

  private recover(sessions: NamespaceSession[]): void {
    for (const session of sessions) {
      // With its own retries too, so that one dropped connection does not begin a long pass anew.
      const call = session.newCall();
      void persist('recover receipts', call, () => this.recoveryOf(session).run(call));
    }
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
