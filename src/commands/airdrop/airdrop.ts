import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../validation/invalid-input.js';
import { isSameBatch, stateAfter, type Attempt } from './attempt.js';
import type { Journal } from './journal.js';
import type { Row } from './payment.js';
import type { Sent } from './reconcile.js';

/** evmconnect works on no more at once, and the signer's other transactions wait behind them. */
const MOST_UNCONFIRMED = 100;
/** So many failures without a payment between them have a cause that the next rows would meet too. */
const MOST_FAILURES = 10;
/** Long enough for a restart of the token connector. */
const RESEND_AFTER_MS = [500, 1000, 2000, 4000, 8000];
const POLL = { firstMs: 20, longestMs: 1000 };
/** Core's own errors come when it is done with a request. A proxy's may come while it is not. */
const OF_CORE = /answered \d+: FF\d{5}/;

/** Sends batches through core, and waits for their transfers. */
export class Airdrop {
  /** The rows of each transaction that this run has seen confirmed. */
  readonly paid: Row[][] = [];
  /** With the reason for each. */
  readonly unpaid = new Map<Row, string>();
  /** These have been sent, or may have been. */
  readonly unconfirmed = new Map<Row, string>();
  private failures = 0;

  /**
   * @param queue the batches to send
   * @param open what has been sent, or may have been, and has no outcome yet
   * @param waitSeconds how long to wait for one outcome
   */
  constructor(
    private readonly journal: Journal,
    private readonly queue: Row[][],
    private readonly open: Sent[],
    private readonly waitSeconds: number,
    private readonly signal: AbortSignal,
  ) {}

  get progress(): string {
    const open = this.open.flatMap(({ rows }) => rows).length;
    return `rows: ${this.paid.flat().length} paid, ${open} on their way, ${this.queue.flat().length} to send`;
  }

  async run(): Promise<void> {
    const { queue, open } = this;
    let cause = `${MOST_FAILURES} transactions failed in a row`;
    try {
      for (const one of open.filter(({ attempt }) => attempt?.state === 'unanswered'))
        await this.send(one);
      for (;;) {
        const maySend = open.length < MOST_UNCONFIRMED && this.failures < MOST_FAILURES;
        const rows = maySend ? queue.shift() : undefined;
        if (rows) {
          const one = { idempotencyKey: this.journal.nextKey, rows };
          open.push(one);
          await this.send(one);
        } else if (open[0]) await this.settle(open[0]);
        else break;
      }
    } catch (error) {
      this.signal.throwIfAborted();
      cause = messageOf(error);
    }
    for (const { rows } of open) for (const row of rows) this.unconfirmed.set(row, cause);
    for (const row of queue.flat()) this.unpaid.set(row, `not sent, since ${cause}`);
  }

  private async send(one: Sent): Promise<void> {
    const refusal = await this.submit(one);
    if (refusal === undefined) return;
    const { rows } = one;
    const half = Math.ceil(rows.length / 2);
    this.open.splice(this.open.indexOf(one), 1);
    // Halving finds both the size that fits and the row that is at fault.
    if (rows.length > 1) this.queue.unshift(rows.slice(0, half), rows.slice(half));
    else this.giveUp(rows, this.unpaid, refusal);
  }

  /** @returns the reason, if it is certain that the batch has not been sent and will not be */
  private async submit(one: Sent): Promise<string | undefined> {
    for (let resends = 0; ; resends++) {
      const error = await this.journal.submit(one.idempotencyKey, one.rows);
      const attempt = await this.look(one);
      if (error === undefined) return undefined;
      if (!attempt && OF_CORE.test(error)) return error;
      if (stateAfter(error) !== 'unanswered') {
        // Until core has stored a refusal, a later run would repeat the batch.
        const { state, reason } = await this.until(one, (now) => now.state !== 'unanswered');
        return state === 'refused' ? reason : undefined;
      }
      if (!attempt || resends === RESEND_AFTER_MS.length) throw new Error(error);
      await sleep(RESEND_AFTER_MS[resends], undefined, { signal: this.signal });
      if ((await this.look(one))?.state !== 'unanswered') return undefined;
    }
  }

  private async settle(one: Sent): Promise<void> {
    const isOver = ({ state }: Attempt): boolean =>
      ['confirmed', 'failed', 'doubtful'].includes(state);
    const { id, state, reason = 'no reason is given' } = await this.until(one, isOver);
    this.open.shift();
    if (state === 'failed') this.giveUp(one.rows, this.unpaid, `operation ${id} failed: ${reason}`);
    else if (state === 'doubtful')
      this.giveUp(one.rows, this.unconfirmed, `operation ${id} is not safe to repeat: ${reason}`);
    else {
      this.paid.push(one.rows);
      this.failures = 0;
    }
  }

  private async until(one: Sent, holds: (attempt: Attempt) => boolean): Promise<Attempt> {
    const deadline = performance.now() + this.waitSeconds * 1000;
    for (let pauseMs = POLL.firstMs; ; pauseMs = Math.min(2 * pauseMs, POLL.longestMs)) {
      const attempt = await this.look(one);
      if (attempt && holds(attempt)) return attempt;
      if (performance.now() > deadline) {
        const what = attempt ? `operation ${attempt.id}` : one.idempotencyKey;
        throw new Error(`core has not confirmed ${what} within ${this.waitSeconds} s`);
      }
      await sleep(pauseMs, undefined, { signal: this.signal });
    }
  }

  private async look({ idempotencyKey, rows }: Sent): Promise<Attempt | undefined> {
    const [attempt, another] = await this.journal.under(idempotencyKey);
    if (!another && (!attempt || isSameBatch(attempt, rows))) return attempt;
    throw new Error(`something else has sent under the key ${idempotencyKey}`);
  }

  private giveUp(rows: Row[], list: Map<Row, string>, reason: string): void {
    for (const row of rows) list.set(row, reason);
    this.failures++;
  }
}
