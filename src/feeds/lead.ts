import type { Call } from '../blockchain/call.js';
import type { Member } from '../pools/members.js';
import type { Position } from './position.js';

/** Filled in once it is known. */
export interface Handoff {
  position?: Position;
}

/** The feed that delivers a contract's new logs, in either layout. A history ends where it starts. */
export interface Lead {
  /** Up to here, an approval that is read again cannot overtake one of this feed. */
  readonly passed: Position;
  readonly silentMs: number;
  /** The last approval that it left to a history, and when. */
  readonly deferred?: { position: Position; at: number };
  /** From where on it delivers everything to the members that are known by now. */
  handoff(): Handoff;
  /** Whether it has yet to scan up to `head` for the approvals of any of `members`. */
  isBehind(head: number, members: Member[], call: Call): Promise<boolean>;
}
