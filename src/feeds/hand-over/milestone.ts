import type { Call } from '../../blockchain/call.js';
import { SUCCESS } from '../../blockchain/transactions/receipt.js';
import { textAt } from '../../validation/json.js';
import type { Context } from '../context.js';
import { OVERLAP, startOf, type Position } from '../position.js';

const RECENT = { count: 500, ageMs: Infinity };

/** A recent block, for feeds to get past before others take over from them. */
export class Milestone {
  private readonly setAt = performance.now();

  private constructor(
    readonly head: number,
    readonly block: number,
  ) {}

  static async atHead({ probe }: Context, call: Call): Promise<Milestone> {
    const head = await probe.head(call);
    return new Milestone(head, head + 1);
  }

  /**
   * As late as can be, since a creation that is read again brings a deleted pool back. But no log
   * before it may still wait for confirmations, and only a finished transaction shows that.
   */
  static async confirmed({ probe, dialects }: Context, call: Call): Promise<Milestone> {
    const dialect = await dialects.current(call);
    const recent = await dialect.recentReceipts(RECENT, call);
    const newest = recent.findLast(({ receipt }) => receipt.headers.type === SUCCESS)?.receipt;
    // A listing leaves out where a transaction was mined.
    const whole = newest && (await dialect.receipt(newest.headers.requestId, call));
    const minedIn = parseInt(textAt(whole, 'protocolId') ?? '') || -1;
    const head = await probe.head(call);
    return new Milestone(head, Math.max(0, head - OVERLAP, minedIn + 1));
  }

  isPassedBy(acked: Position, silentMs: number, enoughSilenceMs: number): boolean {
    const silentSinceSet = Math.min(silentMs, performance.now() - this.setAt);
    return acked >= startOf(this.block) || silentSinceSet >= enoughSilenceMs;
  }
}
