import type { Call } from '../../../blockchain/call.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import type { Listener } from '../../../blockchain/streams/records.js';
import { StreamApi } from '../../../blockchain/streams/stream-api.js';
import { ChainWatch } from './chain-watch.js';
import { CheckpointGap } from './checkpoint-gap.js';

/** ethconnect tells neither a checkpoint nor the head. */
export function hasReached(listener: Listener, gap: CheckpointGap, head?: number): boolean {
  const { catchingUp, block = -Infinity } = listener;
  if (catchingUp) return false;
  return head === undefined ? block < 0 : gap.isRaised || block >= head - CHECKPOINT_GAP;
}

interface Sample {
  at: number;
  block: number;
  isAtHead: boolean;
}

const NO_SAMPLE: Sample = { at: -Infinity, block: -1, isAtHead: false };
const BLIND =
  'evmconnect has stopped seeing new blocks: restart it, with chainTrackingMode not set to light, and read from the node with RPC_URL';
const STUCK =
  'its log says why: set EARLIEST_BLOCK if the node is pruned, and otherwise read from the node with RPC_URL';

/** How far one listener has scanned the chain, which says nothing of what it has delivered. */
export class Scan {
  /** Its listener has been deleted, or its stream does not run. */
  isStopped = false;
  /** Why it stands still. It does not if the chain stands still too. */
  stall?: string;
  /** The block of the last log that it has delivered, once it has fallen silent. */
  lastLogBlock = -1;

  private lookedAt = -Infinity;
  private checkpoint?: number;
  private movedAt = performance.now();
  /** Absent while it is at the head. */
  private behindSince?: number;
  /** Of the last quiet period, oldest first. */
  private samples: Sample[] = [];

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
    const { checkpoint, behindSince } = this;
    if (checkpoint === undefined) return -1;
    return behindSince === undefined ? Math.max(this.chain.head ?? 0, checkpoint) : checkpoint - 1;
  }

  /**
   * Whether its checkpoint is from a poll of the head. Its start, the end of a page in catching up
   * and any checkpoint with a raised gap can pass for the head before that has been polled.
   */
  get isMeasured(): boolean {
    const scanned = (this.checkpoint ?? 0) - (this.listener.fromBlock ?? 0);
    return !this.chain.gap.isRaised && scanned % CATCH_UP_BLOCKS > 0;
  }

  /** How far it had come that long before its last look, if the node has answered ever since. */
  before(ageMs: number): Sample {
    const lastAt = this.samples.at(-1)?.at ?? 0;
    return this.samples.findLast(({ at }) => lastAt - at >= ageMs) ?? NO_SAMPLE;
  }

  /** Does nothing if the last look is younger than `intervalMs`. */
  async look(intervalMs: number, call: Call): Promise<void> {
    const at = performance.now();
    if (at - this.lookedAt < intervalMs) return;
    // Taken first: a later head would not be one that this checkpoint has reached.
    const { head, gap } = this.chain;
    const state = await this.api.getListener(this.listener.id, call);
    const [checkpoint, isAtHead] = [state?.block, !!state && hasReached(state, gap, head)];
    if ((checkpoint ?? -1) < (this.checkpoint ?? -1)) this.samples = [];
    if (checkpoint !== this.checkpoint) this.movedAt = at;
    [this.lookedAt, this.checkpoint] = [at, checkpoint];
    this.behindSince = isAtHead ? undefined : (this.behindSince ?? at);
    this.isStopped = !state || (checkpoint === undefined && head !== undefined);

    const nodeAnswers = await this.chain.nodeAnswers(intervalMs, call);
    // On a busy chain it is at the head at one look, and a little behind a later head at the next.
    const reached = Math.max((checkpoint ?? 0) - 1, isAtHead ? (head ?? Infinity) : -1);
    const block = Math.max(reached, this.samples.at(-1)?.block ?? -1);
    this.samples = nodeAnswers ? [...this.samples, { at, block, isAtHead }] : [];
    while (at - (this.samples[1]?.at ?? at) > this.quietMs) this.samples.shift();
    this.stall = state && (await this.diagnose(state, nodeAnswers, call));
  }

  private async diagnose(
    state: Listener,
    nodeAnswers: boolean,
    call: Call,
  ): Promise<string | undefined> {
    const { chain, quietMs, lookedAt: at, checkpoint, lastLogBlock, headAtStart } = this;
    if (checkpoint === undefined) return undefined;
    const isStill = at - this.movedAt >= quietMs;
    if (!nodeAnswers) return isStill ? 'the node does not answer' : undefined;
    if (isStill && (await chain.checkHead(call))) return BLIND;
    if (at - (this.behindSince ?? at) < quietMs || chain.head === undefined) return undefined;
    // It shows what evmconnect's default settings never would.
    const polledHead = lastLogBlock >= checkpoint ? Math.max(lastLogBlock, headAtStart) : -1;
    const isPast =
      checkpoint < Math.max(polledHead - CHECKPOINT_GAP, headAtStart - CATCH_UP_BLOCKS);
    if (!state.catchingUp && (await chain.gap.mayExplainLag(isPast, call))) return undefined;
    return isStill
      ? `evmconnect's scan stands still at block ${checkpoint}, and ${STUCK}`
      : undefined;
  }
}
