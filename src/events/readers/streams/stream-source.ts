import type { Call } from '../../../blockchain/call.js';
import type { ListenerLog } from '../../../blockchain/streams/parse-event.js';
import type { Batch, PendingBatch } from '../../../blockchain/streams/pending-batch.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { blockOf, positionOf, startOf, type Position } from '../../../erc1155/position.js';
import type { Scan } from './scan.js';
import type { Sentinel } from './sentinel.js';

/** How long other kinds wait for a batch from blocks that were scanned. It decides order only. */
export const MERGE_WAIT_MS = 1000;

/**
 * One stream, whose batch stays unacked until all of it has been taken. A stream cannot say "that
 * was everything". A sentinel proves that, and where there is none, silence stands in for it.
 */
export class StreamSource {
  /** It has given every log up to this block, as far as can be told. */
  through = -1;
  /** It will give no more. */
  hasEnded = false;
  stall?: string;
  private batch?: Batch;
  private logs: ChainLog[] = [];
  private hasSentinel = false;
  private last: Position = '';
  private failingSince?: number;

  /** @param sentinel absent for a stream that follows new blocks */
  constructor(
    private readonly scan: Scan,
    private readonly pending: PendingBatch,
    private readonly parse: (batch: Batch) => ListenerLog[],
    private readonly quietMs: number,
    private readonly sentinel?: Sentinel,
  ) {}

  /** It is not expected to send a log before this that it has not sent. */
  get horizon(): Position {
    if (this.hasGivenAll) return startOf(Infinity);
    if (this.batch || this.pending.silentMs < MERGE_WAIT_MS) return this.last;
    const { block, isAtHead } = this.scan.before(MERGE_WAIT_MS);
    const clear = startOf(isAtHead ? Infinity : block + 1);
    return clear > this.last ? clear : this.last;
  }

  /** It has scanned the whole chain, has nothing to send, and will not soon know if that was all. */
  get isIdle(): boolean {
    return this.hasEnded || (this.horizon === startOf(Infinity) && !this.sentinel?.isAdded);
  }

  get scanned(): number {
    return this.batch ? this.through : Math.max(this.through, this.scan.block);
  }

  get hasNewBatch(): boolean {
    return !this.hasSentinel && this.pending.held !== this.batch;
  }

  /** Acks the batch if core has all of it, and takes up the next. */
  receive(): void {
    if (this.hasSentinel) return;
    if (this.logs.length === 0) this.batch?.ack();
    const { held } = this.pending;
    if (held === this.batch) return;
    this.batch = held;
    const all = held ? this.parse(held) : [];

    this.logs = all.filter(({ listenerId }) => listenerId === this.scan.listener.id);
    this.hasSentinel = all.some((log) => this.sentinel?.hasSent(log));
    const newest = this.logs.at(-1);
    if (newest) this.last = positionOf(newest);
    else if (held) this.receive();
  }

  takeUpTo(limit: Position): ChainLog[] {
    const isDue = (log: ChainLog): boolean => positionOf(log) <= limit;
    const count = limit >= this.last ? Infinity : this.logs.findLastIndex(isDue) + 1;
    const taken = this.logs.splice(0, count);
    const next = this.logs[0] ?? taken.at(-1);
    if (next) this.through = Math.max(this.through, blockOf(next) - 1);
    return taken;
  }

  /** Finds out how far it has come without logs. @throws if its stream no longer runs */
  async look(intervalMs: number, call: Call): Promise<void> {
    try {
      if (!this.hasEnded) await this.lookOnce(intervalMs, call);
      this.failingSince = undefined;
    } catch (error) {
      // Another read would have to scan again what this one cannot yet vouch for.
      this.failingSince ??= performance.now();
      if (this.scan.isStopped || performance.now() - this.failingSince > this.quietMs) throw error;
    }
  }

  private async lookOnce(intervalMs: number, call: Call): Promise<void> {
    const { scan, sentinel, hasGivenAll, isQuiet: wasQuiet } = this;
    // While it sends, its checkpoint may only be waiting for that.
    scan.lastLogBlock = wasQuiet && this.last ? parseInt(this.last) : -1;
    // Judged first and confirmed after: whoever empties a stream of ours deletes its listener first.
    await scan.look(hasGivenAll ? 0 : intervalMs, call);
    if (scan.isStopped)
      throw new Error(`the listener ${scan.listener.name} has been deleted or stopped`);
    const isQuiet = wasQuiet && this.isQuiet;
    this.stall = isQuiet ? (scan.stall ?? sentinel?.stall) : undefined;
    if (hasGivenAll) {
      this.hasEnded = true;
      this.through = Math.max(this.through, sentinel?.block ?? -1);
    } else if (sentinel?.isPossible) await sentinel.addIfDue(call);
    else if (isQuiet && !this.stall)
      this.through = Math.max(this.through, scan.before(this.quietMs).block);
  }

  private get isQuiet(): boolean {
    return this.pending.silentMs >= this.quietMs;
  }

  private get hasGivenAll(): boolean {
    return this.hasSentinel && this.logs.length === 0;
  }
}
