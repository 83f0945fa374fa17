import type { Call } from '../../blockchain/call.js';
import type { Batch, Inbox } from '../../blockchain/streams/inbox.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Stream } from '../../blockchain/streams/records.js';
import type { Context } from '../context.js';
import { BEGINNING, blockAt, END, later, positionOf, startOf, type Position } from '../position.js';
import { Scan } from '../scan.js';
import type { Scratch } from '../scratches.js';

/** How long the other kinds wait for a batch from blocks that were scanned. It decides order only. */
const MERGE_WAIT_MS = 1000;

/** One stream of a history. Its batch stays unacked until core has all of it. */
export class Source {
  readonly stream: Stream;
  readonly scan: Scan;
  readonly inbox: Inbox;
  acked: Position = BEGINNING;
  private wasRestarted = false;
  private batch?: Batch;
  private batchEnd: Position = BEGINNING;
  private pending: ListenerLog[] = [];
  private clearUpTo: Position = BEGINNING;
  private atHeadSince?: number;
  private scannedEarlier = 0;

  /** @param onChange called when `horizon` may have moved */
  constructor(
    { stream, listener }: Scratch,
    private readonly head: number,
    private readonly context: Context,
    private readonly onChange: () => void,
  ) {
    this.stream = stream;
    this.scan = new Scan(listener, context);
    this.inbox = context.board.open(stream, (batch) => this.receive(batch));
  }

  /** Then what it has sent may have gaps. */
  get isBroken(): boolean {
    return this.wasRestarted || this.scan.isGone;
  }

  /** For how long it has had nothing to send, with the whole chain scanned and the node there. */
  get dryMs(): number {
    const now = performance.now();
    return Math.min(this.inbox.silentMs, now - (this.atHeadSince ?? now));
  }

  /** It is not expected to send a log before this that it has not sent. */
  get horizon(): Position {
    return this.batch ? this.batchEnd : later(this.acked, this.clearUpTo);
  }

  takeWhile(mayGo: (log: ListenerLog) => boolean): ListenerLog[] {
    const first = this.pending.findIndex((log) => !mayGo(log));
    return this.pending.splice(0, first < 0 ? Infinity : first);
  }

  /** To be called when core has acked all that was taken. */
  ackIfEmpty(): void {
    const { batch } = this;
    if (!batch || this.pending.length > 0) return;
    this.batch = undefined;
    this.acked = later(this.acked, this.batchEnd);
    batch.ack();
  }

  async review(nodeAnswers: boolean, call: Call): Promise<void> {
    await this.scan.read(call);
    const isAtHead = this.scan.hasReached(this.head);
    this.atHeadSince =
      isAtHead && nodeAnswers ? (this.atHeadSince ?? performance.now()) : undefined;
    const scanned = isAtHead ? END : startOf(this.scan.block ?? 0);
    if (scanned === this.clearUpTo) return;
    const waitMs = MERGE_WAIT_MS + this.stream.batchTimeoutMs;
    setTimeout(() => {
      if (this.inbox.silentMs < MERGE_WAIT_MS) return;
      this.clearUpTo = scanned;
      this.onChange();
    }, waitMs).unref();
  }

  /** The block before which core has all of its logs. To be called once in each quiet period. */
  takeProgress(): number {
    const isSilent = this.inbox.silentMs >= this.context.settings.feedQuietMs;
    const block = Math.max(blockAt(this.acked), isSilent ? this.scannedEarlier : 0);
    this.scannedEarlier = this.scan.block ?? 0;
    return block;
  }

  private receive(batch: Batch): void {
    this.wasRestarted ||= this.batch !== undefined;
    if (this.wasRestarted) return;
    this.batch = batch;
    this.pending = this.context.reader.logsIn(batch, this.context.log);
    this.batchEnd = this.pending.map(positionOf).reduce(later, this.acked);
    this.clearUpTo = BEGINNING;
    this.ackIfEmpty();
    this.onChange();
  }
}
