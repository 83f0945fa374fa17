import type { Call } from '../../../blockchain/call.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP } from '../../../blockchain/streams/margins.js';
import type { Listener } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { ChainWatch } from './chain-watch.js';
import type { CheckpointGap } from './checkpoint-gap.js';
import { ScanSamples, type Look, type Progress } from './scan-samples.js';
import { StallDiagnosis } from './stall-diagnosis.js';

/** ethconnect tells neither a checkpoint nor the head. */
export function hasReached(
  { catchingUp, block = -Infinity }: Listener,
  head: number | undefined,
  gap: CheckpointGap,
): boolean {
  if (catchingUp) return false;
  return head === undefined ? block < 0 : gap.isRaised || block >= head - CHECKPOINT_GAP;
}

/** How far one listener has scanned the chain, which says nothing of what it has delivered. */
export class Scan {
  /** Its listener has been deleted, or its stream does not run. */
  isStopped = false;
  /** Why it stands still. */
  stall?: string;
  /** The block of the last log that it has delivered, once it has fallen silent. */
  lastLogBlock = -1;
  private last: Look = { at: -Infinity, catchingUp: false, isAtHead: false };
  private readonly samples: ScanSamples;
  private readonly diagnosis: StallDiagnosis;

  /** @param headAtStart the head when its listener was made, if that was just now */
  constructor(
    readonly listener: Pick<Listener, 'id' | 'name' | 'fromBlock'>,
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    quietMs: number,
    headAtStart = -1,
  ) {
    this.samples = new ScanSamples(quietMs);
    this.diagnosis = new StallDiagnosis(chain, quietMs, headAtStart);
  }

  /** About how far it has come. */
  get block(): number {
    const { checkpoint, isAtHead } = this.last;
    if (checkpoint === undefined) return -1;
    return isAtHead ? Math.max(this.chain.head ?? checkpoint, checkpoint) : checkpoint - 1;
  }

  /**
   * Whether its checkpoint is from a poll of the head. Its start, the end of a page in catching up
   * and any checkpoint with a raised gap can pass for the head before that has been polled.
   */
  get isMeasured(): boolean {
    const scanned = (this.last.checkpoint ?? 0) - (this.listener.fromBlock ?? 0);
    return !this.chain.gap.isRaised && scanned % CATCH_UP_BLOCKS > 0;
  }

  /** How far it had come that long before its last look, if the node has answered ever since. */
  before(ageMs: number): Progress {
    return this.samples.before(ageMs);
  }

  /** Does nothing if the last look is younger than `intervalMs`. */
  async look(intervalMs: number, call: Call): Promise<void> {
    const { last: previous, samples, diagnosis, lastLogBlock } = this;
    const at = performance.now();
    if (at - previous.at < intervalMs) return;
    // Taken first: a later head would not be one that this checkpoint has reached.
    const { head, gap } = this.chain;
    const state = await this.api.getListener(this.listener.id, call);
    const look: Look = {
      at,
      checkpoint: state?.block,
      catchingUp: state?.catchingUp ?? false,
      isAtHead: state !== undefined && hasReached(state, head, gap),
    };
    this.last = look;
    this.isStopped = !state || (state.block === undefined && head !== undefined);
    diagnosis.note(look, previous);

    const nodeAnswers = await this.chain.nodeAnswers(intervalMs, call);
    const wentBack = (look.checkpoint ?? -1) < (previous.checkpoint ?? -1);
    if (!nodeAnswers || wentBack) samples.clear();
    if (nodeAnswers) samples.add(look, head);
    this.stall = await diagnosis.findCause(look, { nodeAnswers, lastLogBlock }, call);
  }
}
