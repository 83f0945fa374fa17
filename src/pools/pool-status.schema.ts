import type { Label } from '../erc1155/contract-abi.js';
import type { ReaderName } from '../events/chain-reader.js';

export class HistoryStatus {
  /** `transfers` or `approvals` */
  events!: string;
  /** Whether core may have some of it. */
  reading!: 'first' | 'again';
  /** Only the replica that core is connected to knows more than `waiting`. */
  state!: 'waiting' | 'reading' | 'stalled' | 'finishing';
  /** How far it has come. */
  block!: string;
  blocksBehind?: number;
}

export class PoolStatus {
  poolLocator!: string;
  poolData?: string;
  /** `pool`: it has listeners of its own, as on ethconnect and until it is taken over. */
  layout!: 'contract' | 'pool';
  /** Where its logs come from, on evmconnect. */
  reader?: ReaderName;
  /** How far new events have been looked for on evmconnect. Other replicas than core's tell less. */
  block?: string;
  /** From the chain's head. Only the replica that core is connected to knows this, and `stalled`. */
  blocksBehind?: number;
  catchingUp!: boolean;
  stalled!: boolean;
  /** What stands still, and what to do about it. */
  stallCause?: string;
  /** How long a batch has been on its way to core, or 0. Absent unless core is connected here. */
  unackedMs?: number;
  /** The past events that are still to be read for it. */
  histories!: HistoryStatus[];
  /** The listeners that activation would make again. */
  missing!: Label[];
}
