import type { Call } from '../../../blockchain/call.js';
import type { HeadProbe } from '../../../blockchain/streams/head-probe.js';
import { SharedRequest } from '../../../plumbing/shared-request.js';
import { throttle } from '../../../telemetry/logger.js';

const RAISED_OR_REFUSED =
  "evmconnect's checkpoints do not follow the head: either its checkpointBlockGap is raised, or the node refuses its filters, which RPC_URL does not need";

/**
 * Whether evmconnect's `checkpointBlockGap` has been raised, which no route tells. A checkpoint that
 * stays far behind the head then means nothing; otherwise it means that a scan is stuck.
 */
export class CheckpointGap {
  private known?: 'default' | 'raised';
  private readonly isFirst = throttle(0);
  private readonly trial = new SharedRequest<boolean>();

  constructor(
    private readonly probe: HeadProbe,
    private readonly retryMs: number,
  ) {}

  get isRaised(): boolean {
    return this.known === 'raised';
  }

  forget(): void {
    this.known = undefined;
  }

  /**
   * Whether the gap may be why a checkpoint stays behind. A node that refuses every filter looks
   * the same as a raised gap, so that is believed only with a sign that the scan does work.
   */
  async mayExplainLag(hasScannedPastIt: boolean, call: Call): Promise<boolean> {
    if (this.known) return this.isRaised;
    if (await this.trial.within(this.retryMs, () => this.probe.checkpointFollowsHead(call))) {
      this.known = 'default';
      return false;
    }
    if (hasScannedPastIt) this.known = 'raised';
    else if (this.isFirst(RAISED_OR_REFUSED)) call.log.warn(RAISED_OR_REFUSED);
    return true;
  }
}
