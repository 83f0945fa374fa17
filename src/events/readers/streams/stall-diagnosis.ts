import type { Call } from '../../../blockchain/call.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import type { ChainWatch } from './chain-watch.js';
import type { Look } from './scan-samples.js';

/** Finds out why a scan stands still. It does not if the chain stands still too. */
export class StallDiagnosis {
  private movedAt = performance.now();
  private behindSince?: number;

  constructor(
    private readonly chain: ChainWatch,
    private readonly quietMs: number,
    private readonly headAtStart: number,
  ) {}

  note({ at, checkpoint, isAtHead }: Look, previous: Look): void {
    if (checkpoint !== previous.checkpoint) this.movedAt = at;
    this.behindSince = isAtHead ? undefined : (this.behindSince ?? at);
  }

  /** Judges by the look that was noted last. */
  async findCause(
    { at, checkpoint, catchingUp }: Look,
    { nodeAnswers, lastLogBlock }: { nodeAnswers: boolean; lastLogBlock: number },
    call: Call,
  ): Promise<string | undefined> {
    const { chain, quietMs } = this;
    if (checkpoint === undefined) return undefined;
    const isStill = at - this.movedAt >= quietMs;
    const isBehind = at - (this.behindSince ?? at) >= quietMs;
    if (!nodeAnswers) return isStill ? 'the node does not answer' : undefined;
    if (isStill && (await chain.checkHead(call))) {
      return 'evmconnect has stopped seeing new blocks: restart it, with chainTrackingMode not set to light, and read from the node with RPC_URL';
    }
    if (!isBehind || chain.head === undefined) return undefined;
    const hasScannedPast = this.hasScannedPast(checkpoint, lastLogBlock);
    if (!catchingUp && (await chain.gap.mayExplainLag(hasScannedPast, call))) return undefined;
    if (!isStill) return undefined;
    return `evmconnect's scan stands still at block ${checkpoint}, and its log says why: set EARLIEST_BLOCK if the node is pruned, and otherwise read from the node with RPC_URL`;
  }

  /** Whether it shows what evmconnect's default settings never would. */
  private hasScannedPast(checkpoint: number, lastLogBlock: number): boolean {
    const { headAtStart } = this;
    const polledHead = lastLogBlock >= checkpoint ? Math.max(lastLogBlock, headAtStart) : -1;
    return checkpoint < Math.max(polledHead - CHECKPOINT_GAP, headAtStart - CATCH_UP_BLOCKS);
  }
}
