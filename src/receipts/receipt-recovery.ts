import { isDeepStrictEqual } from 'node:util';
import type { Call } from '../blockchain/call.js';
import { isIn, isNonceUsed, PENDING, type Recorded } from '../blockchain/transactions/receipt.js';
import type { Transactions } from '../blockchain/transactions/transactions.js';
import type { Settings } from '../config/settings.js';
import { SharedRequest } from '../plumbing/shared-request.js';
import { waitUntil } from '../plumbing/waiting.js';
import type { Client } from '../socket/client.js';
import type { NamespaceSession } from '../socket/namespace-session.js';
import type { ReceiptMarks } from '../store/receipt-marks.js';
import { textsIn } from '../validation/json.js';
import { markOf, NextMark, type OpenMark } from './next-mark.js';
import type { ReceiptSender } from './receipt-sender.js';
import { CONNECTED_SETTLING_MS } from './sent-receipts.js';

/** No more than about so many wait in a socket's buffer. */
const UNREAD_AT_MOST = 2000;

/**
 * Sends a namespace's consumers every outcome since its mark, however old, and moves the mark once
 * one of them has read it all. It holds one page at a time.
 */
export class ReceiptRecovery {
  private readonly passes = new SharedRequest<void>();
  private position?: OpenMark;
  /** The mark covers what was sent before this, on the clock of `performance.now()`. */
  private markedUpTo?: number;

  /** @param window how far back it goes in a namespace that has no mark yet */
  constructor(
    private readonly session: NamespaceSession,
    private readonly window: Settings['receiptWindow'],
    private readonly transactions: Transactions,
    private readonly marks: ReceiptMarks,
    private readonly sender: ReceiptSender,
  ) {}

  /** Whether the mark lacks a receipt of that kind which has been sent. */
  isBehind(kind: 'any' | 'failure'): boolean {
    const { markedUpTo = -Infinity } = this;
    return this.consumers.some(
      ({ progress }) => this.sender.sent.lastSentTo(progress)[kind] > markedUpTo,
    );
  }

  /** One pass, which begins after this call. It ends early if the consumers change. */
  run(call: Call): Promise<void> {
    return this.passes.next(() => this.pass(this.consumers, call));
  }

  private get consumers(): Client[] {
    return this.session.audience.consumerClients();
  }

  private async pass(consumers: Client[], call: Call): Promise<void> {
    if (consumers.length === 0) return;
    const { namespace } = this.session;
    const startedAt = performance.now();
    const stored = await this.marks.read(namespace, call);
    const isOursNewer = this.position && this.position.at >= (stored?.at ?? 0);
    const start = isOursNewer ? this.position : stored && { ...stored, open: [] };
    const since = start ?? { at: Date.now() - this.window.ageMs, from: 0, open: [] };

    let next: NextMark | undefined;
    let [left, count, read] = [start ? Infinity : this.window.count, 0, 0];
    for await (const page of this.pagesSince(since, call)) {
      next ??= new NextMark(since, page);
      const own = page
        .slice(0, left)
        .filter((one) => isIn(namespace, one.receipt.headers.requestId));
      for (const record of own) if (isOpen(record)) next.addOpen(record);
      const ended = own.filter((one) => one.receipt.headers.type !== PENDING && one.at > since.at);
      const sent = ended.reverse().map(({ receipt }) => this.sender.recover(receipt, consumers));
      count += (await Promise.all(sent)).filter(Boolean).length;
      if ((left -= page.length) <= 0) break;
      if (count - read < UNREAD_AT_MOST) continue;
      if (!(await this.haveRead(consumers, 0))) return;
      read = count;
    }
    if (count > 0) call.log.info({ count }, 'sent receipts that may have been missed');
    if (!next || !(await this.haveRead(consumers, CONNECTED_SETTLING_MS))) return;

    this.position = next;
    const mark = markOf(this.position);
    if (!isDeepStrictEqual(mark, stored)) await this.marks.write(namespace, mark, call);
    this.markedUpTo = startedAt;
  }

  /** Newest first, and the last has those that were open and are older than the others. */
  private async *pagesSince({ from, open }: OpenMark, call: Call): AsyncGenerator<Recorded[]> {
    for await (const page of this.transactions.recordPages(call)) {
      yield page.filter(({ sentAt }) => sentAt >= from);
      if (page.some(({ sentAt }) => sentAt < from)) break;
    }
    const older: Recorded[] = [];
    for (const { receipt, sentAt } of open.filter((one) => one.sentAt < from)) {
      const now = await this.transactions.receipt(receipt.headers.requestId, call);
      if (now) older.push({ receipt: now, sentAt, at: Infinity });
    }
    yield older;
  }

  /** Waits until one has read on for `marginMs` past its last receipt. False once they have changed. */
  private async haveRead(consumers: Client[], marginMs: number): Promise<boolean> {
    const goals = consumers.map(
      ({ progress }) => this.sender.sent.lastSentTo(progress).any + marginMs,
    );
    const haveChanged = (): boolean =>
      this.consumers.length !== consumers.length ||
      this.consumers.some((one, at) => one !== consumers[at]);
    await waitUntil(
      () => haveChanged() || consumers.some((one, at) => one.progress.readUpTo > Number(goals[at])),
    );
    return !haveChanged();
  }
}

/** One that can never end would hold the mark back for ever: ethconnect has given it up, or its nonce is used. */
function isOpen({ receipt }: Recorded): boolean {
  const { status, errorMessage = '' } = textsIn(receipt);
  return status === 'Pending' || (status === 'Suspended' && !isNonceUsed(errorMessage));
}
