import type { ListenerLog } from '../blockchain/streams/parse-event.js';
import type { ListenerIdentity } from '../pools/listener-name.js';

/** One log, for one pool or base. */
export interface AddressedLog {
  log: ListenerLog;
  listener: ListenerIdentity;
  /** The items of a batch transfer that concern it; any may, if absent. */
  items?: number[];
  /** For an approval that may be older than one that core has. */
  onlyIfCurrent?: boolean;
  /** For a transfer that core drops because of what its `data` says. */
  withoutData?: boolean;
}

export interface Parcel {
  /** Called once, when core has acked every earlier parcel, so it can depend on what they held. */
  pick(): AddressedLog[];
  /** Called before the next parcel is picked. */
  onAcked?(): void;
}

/** All that a feed knows of core, and all that the relay knows of a feed. */
export interface Outlet {
  /** @returns true once core has acked all of it, and false if `signal` aborts first */
  deliver(parcel: Parcel, signal: AbortSignal): Promise<boolean>;
}
