import { once, setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';

const DEADLINE_MS = 20_000;
const CHECK_INTERVAL_MS = 500;
/** A check that took longer than this may have sat out an outage. */
const MOST_PER_CHECK_MS = 4000;

/**
 * How long one batch waits for answers that it can do without. Nodes word their refusals in too
 * many ways to list, so this tells a refusal from an outage by asking the node something else.
 * Only time in which the node answers that, and none of the batch's own questions, is counted.
 */
export class LookUpDeadline {
  private readonly ranOut = new AbortController();
  private readonly expiry = once(this.ranOut.signal, 'abort').then(() => false);
  private waiting = 0;
  private spentMs = 0;
  private endedWork = 0;
  private watching = false;

  /** It is aborted too once this has run out. */
  readonly call = {
    ...this.batch,
    signal: AbortSignal.any([this.batch.signal, this.ranOut.signal]),
  };

  constructor(
    private readonly queries: Queries,
    private readonly batch: Call,
  ) {
    // Each look-up that waits to try again listens to it.
    setMaxListeners(0, this.call.signal);
  }

  /** @returns whether `work` ended before the deadline */
  async outlasts(work: Promise<unknown>): Promise<boolean> {
    if (this.ranOut.signal.aborted) return false;
    this.waiting++;
    if (!this.watching) void this.watch();
    const ended = work.then(() => true).finally(() => this.endedWork++);
    return Promise.race([this.expiry, ended]).finally(() => this.waiting--);
  }

  private async watch(): Promise<void> {
    this.watching = true;
    let lastAnsweredAt: number | undefined;
    while (this.spentMs < DEADLINE_MS) {
      const endedBefore = this.endedWork;
      await sleep(CHECK_INTERVAL_MS);
      if (this.waiting === 0) {
        this.watching = false;
        return;
      }
      const answers = this.endedWork > endedBefore || (await this.queries.nodeAnswers(this.batch));
      const now = performance.now();
      if (answers && this.endedWork === endedBefore)
        this.spentMs += Math.min(now - (lastAnsweredAt ?? now), MOST_PER_CHECK_MS);
      lastAnsweredAt = answers ? now : undefined;
    }
    this.ranOut.abort();
  }
}
