import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import type { Context } from './context.js';
import { CHECKPOINT_GAP } from './position.js';

/** evmconnect's default for how far behind a listener is before it counts as catching up. */
const FAR_BEHIND = 500;
/** Asking for the head makes a stream, so on an idle chain it is asked once in this many waits. */
const WAITS_PER_PROBE = 10;

/** How far one listener has scanned the chain, which says nothing of what it has delivered. */
export class Scan {
  block?: number;
  catchingUp = false;
  isGone = false;
  isStalled = false;
  private readAt = -Infinity;
  private movedAt = performance.now();
  private headWhenStill?: number;

  constructor(
    readonly listener: Pick<Listener, 'id' | 'name'>,
    private readonly context: Context,
  ) {}

  hasReached(head: number): boolean {
    return !this.catchingUp && this.block !== undefined && this.block >= head - CHECKPOINT_GAP;
  }

  async read(call: Call): Promise<void> {
    const state = await this.context.api.getListener(this.listener.id, call);
    this.readAt = performance.now();
    if (state?.block !== this.block) {
      this.movedAt = this.readAt;
      this.headWhenStill = undefined;
    }
    this.isGone = !state;
    this.block = state?.block;
    this.catchingUp = state?.catchingUp ?? false;
  }

  /** Logs when it comes to a standstill, and when it moves again. Cheap enough for every round. */
  async watch(nodeAnswers: () => Promise<boolean>, call: Call): Promise<void> {
    const { feedQuietMs } = this.context.settings;
    if (performance.now() - this.readAt > feedQuietMs / 3) await this.read(call);
    const isStill = this.block !== undefined && this.readAt - this.movedAt >= feedQuietMs;
    const cause = isStill ? await this.causeOfStall(nodeAnswers, call) : undefined;
    const fields = { listener: this.listener.name, block: this.block, cause };
    if (cause && !this.isStalled) call.log.warn(fields, 'a feed stands still');
    if (!cause && this.isStalled) call.log.info(fields, 'a feed has stopped standing still');
    this.isStalled = cause !== undefined;
  }

  /** None if the chain stands still too. */
  private async causeOfStall(
    nodeAnswers: () => Promise<boolean>,
    call: Call,
  ): Promise<string | undefined> {
    if (!(await nodeAnswers())) return 'the node does not answer';
    const { probe, settings } = this.context;
    const head = await probe.head(call, performance.now() - WAITS_PER_PROBE * settings.feedQuietMs);
    this.headWhenStill ??= head;
    const lag = head - (this.block ?? head);
    const isBehind = lag > (head > this.headWhenStill ? CHECKPOINT_GAP : FAR_BEHIND);
    if (!this.catchingUp && !isBehind) return undefined;
    return "the node may refuse these blocks (see evmconnect's log, its catchupPageSize, and EARLIEST_BLOCK), or core is not acking";
  }
}
