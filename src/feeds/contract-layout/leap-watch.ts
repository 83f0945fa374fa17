import { CHECKPOINT_GAP } from '../position.js';

/** Two looks can share a leap. */
const LOOKS_PER_LEAP = 2;
/** evmconnect fetches each block of a leap, which can take as long as the standstill before it. */
const MOST_LOOKS_FOR_A_STANDSTILL = 30;
/** On a chain that always rushes, the blocks are read again this often. */
const MOST_LOOKS_OF_RUSH = 60;

/**
 * Notices when evmconnect's view of the chain leaps ahead, as it does when its node has been away.
 * evmconnect overlooks the blocks of a poll that brings more than CHECKPOINT_GAP of them, and never
 * sends the logs that were waiting for those as their confirmations.
 */
export class LeapWatch {
  private looks = 0;
  private stillLooks = 0;
  /** The blocks at which a leap may yet turn out to have begun, oldest first. */
  private starts: { block: number; lastLook: number }[];
  private leap?: { from: number; firstLook: number; lastLook: number };

  /** @param block where the last watch left off, however long ago */
  constructor(private block: number) {
    this.starts = [{ block, lastLook: LOOKS_PER_LEAP }];
  }

  /** Every leap that began before this block has been dismissed. */
  get watchedTo(): number {
    return this.leap?.from ?? this.starts[0]?.block ?? this.block;
  }

  /** Where a leap began, once it is over: a reading that met it would lose the same logs. */
  get leaptFrom(): number | undefined {
    const { leap, looks } = this;
    const isDue = leap && (looks > leap.lastLook || looks - leap.firstLook >= MOST_LOOKS_OF_RUSH);
    return isDue ? leap.from : undefined;
  }

  /** To be called once a second, with how far evmconnect has scanned. */
  look(scanned: number): void {
    const look = ++this.looks;
    this.stillLooks = scanned > this.block ? 0 : this.stillLooks + 1;
    const block = (this.block = Math.max(this.block, scanned));
    const start = this.starts.find((start) => block - start.block > CHECKPOINT_GAP);
    if (start) this.leap = { from: start.block, firstLook: look, ...this.leap, lastLook: look };
    const patience = LOOKS_PER_LEAP + Math.min(this.stillLooks, MOST_LOOKS_FOR_A_STANDSTILL);
    this.starts = this.starts.filter(({ lastLook }) => lastLook > look);
    this.starts.push({ block, lastLook: look + patience });
  }

  dismissLeap(): void {
    this.leap = undefined;
  }
}
