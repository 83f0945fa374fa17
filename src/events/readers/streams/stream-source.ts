import type { Batch, PendingBatch } from '../../../blockchain/streams/pending-batch.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { blockOf, positionOf, startOf, type Position } from '../../position.js';
import type { Scan } from './scan.js';

/** How long other kinds wait for a batch from blocks that were scanned. It decides order only. */
export const MERGE_WAIT_MS = 1000;

/**
 * One stream of one listener, whose batch stays unacked until all of it has been taken. A stream
 * cannot say "that was everything", so silence after a scan stands in for that.
 */
export class StreamSource {
  /** It has given every log up to this block, as far as can be told. */
  through = -1;
  private batch?: Batch;
  private logs: ChainLog[] = [];
  private last: Position = '';

  constructor(
    readonly scan: Scan,
    private readonly pending: PendingBatch,
    private readonly parse: (batch: Batch) => ChainLog[],
  ) {}

  /** It is not expected to send a log before this that it has not sent. */
  get horizon(): Position {
    if (this.batch || this.pending.silentMs < MERGE_WAIT_MS) return this.last;
    const { block, isAtHead } = this.scan.before(MERGE_WAIT_MS);
    const clear = startOf(isAtHead ? Infinity : block + 1);
    return clear > this.last ? clear : this.last;
  }

  /** It has scanned the whole chain, and has nothing to send just now. */
  get isDry(): boolean {
    return this.horizon === startOf(Infinity);
  }

  get scanned(): number {
    return this.batch ? this.through : Math.max(this.through, this.scan.block);
  }

  get hasNewBatch(): boolean {
    return this.pending.held !== this.batch;
  }

  get silentMs(): number {
    return this.pending.silentMs;
  }

  /** Acks the batch if core has all of it, and takes up the next. */
  receive(): void {
    if (this.logs.length === 0) this.batch?.ack();
    const { held } = this.pending;
    if (held === this.batch) return;
    this.batch = held;
    this.logs = held ? this.parse(held) : [];
    const newest = this.logs.at(-1);
    if (newest) this.last = positionOf(newest);
    else if (held) this.receive();
  }

  takeUpTo(limit: Position): ChainLog[] {
    const count =
      limit >= this.last
        ? Infinity
        : this.logs.findLastIndex((log) => positionOf(log) <= limit) + 1;
    const taken = this.logs.splice(0, count);
    const next = this.logs[0] ?? taken.at(-1);
    if (next) this.through = Math.max(this.through, blockOf(next) - 1);
    return taken;
  }

  /** To be called once its stream has been silent for `quietMs`, and its listener seen since. */
  trustSilence(quietMs: number): void {
    this.through = Math.max(this.through, this.scan.before(quietMs).block);
  }
}
