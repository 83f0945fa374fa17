import { CHECKPOINT_GAP } from '../position.js';

/** A node that is catching up can pause for one look. */
const CALM_LOOKS = 2;

/**
 * Notices when a scan stands still and then leaps ahead, as it does when the node has been away.
 * evmconnect overlooks the blocks of a poll that brings more than CHECKPOINT_GAP of them, and never
 * sends the logs that were waiting for those as their confirmations.
 */
export class LeapWatch {
  /** The block at which the earliest finished leap began, until its reader clears it. */
  leaptFrom?: number;
  private last?: number;
  private stoodAt?: number;
  private calmLooks = 0;

  /** To be called at a steady pace, with how far the scan has come. */
  look(block: number): void {
    const gained = block - (this.last ?? -Infinity);
    this.last = block;
    const hasLeapt = block - (this.stoodAt ?? block) > CHECKPOINT_GAP;
    if (gained === 0 && !hasLeapt) {
      this.stoodAt = block;
      this.calmLooks = 0;
      return;
    }
    this.calmLooks = gained > CHECKPOINT_GAP ? 0 : this.calmLooks + 1;
    if (this.calmLooks < CALM_LOOKS) return;
    if (hasLeapt) this.leaptFrom ??= this.stoodAt;
    this.stoodAt = undefined;
  }
}
