import type { Call } from '../../../blockchain/call.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import type { Listener } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { ChainWatch } from './chain-watch.js';
import type { CheckpointGap } from './checkpoint-gap.js';

/** ethconnect tells neither a checkpoint nor the head. */
export function hasReached(
  { catchingUp, block = -Infinity }: Listener,
  head: number | undefined,
  gap: CheckpointGap,
): boolean {
  if (catchingUp) return false;
  return head === undefined ? block < 0 : gap.isRaised || block >= head - CHECKPOINT_GAP;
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
  /** Why it stands still. It does not if the chain stands still too. */
  stall?: string;
  /** The block of the last log that it has delivered, once it has fallen silent. */
  lastLogBlock = -1;
  private isAtHead = false;
  private checkpoint?: number;
  /** Those of the last quiet period in which the node has answered throughout. Oldest first. */
  private samples: Sample[] = [];
  private lookedAt = -Infinity;
  private movedAt = performance.now();
  private behindSince?: number;

  /** @param headAtStart the head when its listener was made, if that was just now */
  constructor(
    readonly listener: Pick<Listener, 'id' | 'name' | 'fromBlock'>,
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    private readonly quietMs: number,
    private readonly headAtStart = -1,
  ) {}

  /** About how far it has come. */
  get block(): number {
    if (this.checkpoint === undefined) return -1;
    const { head = this.checkpoint } = this.chain;
    return this.isAtHead ? Math.max(head, this.checkpoint) : this.checkpoint - 1;
  }

  /**
   * Whether its checkpoint is from a poll of the head. Its start, the end of a page in catching up
   * and any checkpoint with a raised gap can pass for the head before that has been polled.
   */
  get isMeasured(): boolean {
    const scanned = (this.checkpoint ?? 0) - (this.listener.fromBlock ?? 0);
    return !this.chain.gap.isRaised && scanned % CATCH_UP_BLOCKS > 0;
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
    const { head, gap } = this.chain;
    const state = await this.api.getListener(this.listener.id, call);
    const wentBack = (state?.block ?? -1) < (this.checkpoint ?? -1);
    if (state?.block !== this.checkpoint) this.movedAt = now;
    this.checkpoint = state?.block;
    this.isStopped = !state || (state.block === undefined && head !== undefined);
    this.catchingUp = state?.catchingUp ?? false;
    const isAtHead = (this.isAtHead = state !== undefined && hasReached(state, head, gap));
    this.behindSince = isAtHead ? undefined : (this.behindSince ?? now);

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
    this.stall = await this.causeOfStall(nodeAnswers, call);
  }

  private async causeOfStall(nodeAnswers: boolean, call: Call): Promise<string | undefined> {
    const { checkpoint, chain, lookedAt, quietMs } = this;
    if (checkpoint === undefined) return undefined;
    const isStill = lookedAt - this.movedAt >= quietMs;
    const isBehind = lookedAt - (this.behindSince ?? lookedAt) >= quietMs;
    if (!nodeAnswers) return isStill ? 'the node does not answer' : undefined;
    if (isStill && (await chain.checkHead(call))) {
      return 'evmconnect has stopped seeing new blocks: restart it, and read from the node with RPC_URL';
    }
    if (!isBehind || chain.head === undefined) return undefined;
    if (!this.catchingUp && (await chain.gap.mayExplainLag(this.hasScannedPast(checkpoint), call)))
      return undefined;
    if (!isStill) return undefined;
    return `evmconnect's scan stands still at block ${checkpoint}, and its log says why: set EARLIEST_BLOCK if the node is pruned, and otherwise read from the node with RPC_URL`;
  }

  /** Whether it shows what evmconnect's default settings never would. */
  private hasScannedPast(checkpoint: number): boolean {
    const { lastLogBlock, headAtStart } = this;
    const polledHead = lastLogBlock >= checkpoint ? Math.max(lastLogBlock, headAtStart) : -1;
    return checkpoint < Math.max(polledHead - CHECKPOINT_GAP, headAtStart - CATCH_UP_BLOCKS);
  }
}
