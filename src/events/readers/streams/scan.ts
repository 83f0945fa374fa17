import type { Call } from '../../../blockchain/call.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import type { Listener } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { ChainWatch } from './chain-watch.js';

/** ethconnect tells neither a checkpoint nor the head. */
export function hasReached({ catchingUp, block = -Infinity }: Listener, head?: number): boolean {
  return !catchingUp && (head === undefined ? block < 0 : block >= head - CHECKPOINT_GAP);
}

interface Sample {
  block: number;
  isAtHead: boolean;
  at: number;
}

/** How far one listener has scanned the chain, which says nothing of what it has delivered. */
export class Scan {
  catchingUp = false;
  /** Its listener has been deleted, or its stream does not run. */
  isStopped = false;
  private isAtHead = false;
  /** Why it stands still. It does not if the chain stands still too. */
  stall?: string;
  private checkpoint?: number;
  /** Those of the last quiet period in which the node has answered throughout. Oldest first. */
  private samples: Sample[] = [];
  private lookedAt = -Infinity;
  private movedAt = performance.now();
  private headWhenStill?: number;

  constructor(
    readonly listener: Pick<Listener, 'id' | 'name'>,
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    private readonly quietMs: number,
  ) {}

  /** About how far it has come. */
  get block(): number {
    if (this.checkpoint === undefined) return -1;
    const { head = this.checkpoint } = this.chain;
    return this.isAtHead ? Math.max(head, this.checkpoint) : this.checkpoint - 1;
  }

  /** How far it had come that long before its last look. */
  before(ageMs: number): Omit<Sample, 'at'> {
    return (
      this.samples.findLast(({ at }) => this.lookedAt - at >= ageMs) ?? {
        block: -1,
        isAtHead: false,
      }
    );
  }

  /** Does nothing if the last look is younger than `intervalMs`. */
  async look(intervalMs: number, call: Call): Promise<void> {
    const now = performance.now();
    if (now - this.lookedAt < intervalMs) return;
    // Taken first: a later head would not be one that this checkpoint has reached.
    const { head } = this.chain;
    const state = await this.api.getListener(this.listener.id, call);
    const wentBack = (state?.block ?? -1) < (this.checkpoint ?? -1);
    if (state?.block !== this.checkpoint) [this.movedAt, this.headWhenStill] = [now, undefined];
    this.checkpoint = state?.block;
    this.isStopped = !state || (state.block === undefined && head !== undefined);
    this.catchingUp = state?.catchingUp ?? false;
    const isAtHead = (this.isAtHead = state !== undefined && hasReached(state, head));

    const nodeAnswers = await this.chain.nodeAnswers(intervalMs, call);
    if (!nodeAnswers || wentBack) this.samples = [];
    // On a busy chain it is at the head at one look, and a little behind a later head at the next.
    const block = Math.max(
      this.samples.at(-1)?.block ?? -1,
      (this.checkpoint ?? 0) - 1,
      isAtHead ? (head ?? Infinity) : -1,
    );
    if (nodeAnswers) this.samples.push({ block, isAtHead, at: now });
    while (now - (this.samples[1]?.at ?? now) > this.quietMs) this.samples.shift();
    this.lookedAt = now;

    const isStill = this.checkpoint !== undefined && now - this.movedAt >= this.quietMs;
    this.stall = isStill ? await this.causeOfStall(nodeAnswers, call) : undefined;
  }

  private async causeOfStall(nodeAnswers: boolean, call: Call): Promise<string | undefined> {
    if (!nodeAnswers) return 'the node does not answer';
    const head = await this.chain.recentHead(call);
    this.headWhenStill ??= head;
    const lag = head - (this.checkpoint ?? head);
    const isBehind = lag > (head > this.headWhenStill ? CHECKPOINT_GAP : CATCH_UP_BLOCKS);
    if (!this.catchingUp && !isBehind) return undefined;
    return `the scan stands still at block ${String(this.checkpoint)}: the node may refuse these blocks (see evmconnect's log, its catchupPageSize, and EARLIEST_BLOCK)`;
  }
}
