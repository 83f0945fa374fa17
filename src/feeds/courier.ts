import { LRUCache } from 'lru-cache';
import type { ListenerLog } from '../blockchain/streams/parse-event.js';
import type { Address } from '../erc1155/values.js';
import { LABELS_BY_SIGNATURE, type Label } from '../pools/listener-name.js';
import type { Member } from '../pools/members.js';
import type { Debt } from '../pools/notes/debt.js';
import type { Logger } from '../telemetry/logger.js';
import type { BatchReader } from './batch-reader.js';
import type { Concerned } from './member-index.js';
import type { AddressedLog, Outlet } from './outlet.js';
import { blockOf, positionOf } from './position.js';
import type { Roster } from './roster.js';

/** On what terms a member gets a log. */
export interface Terms extends Pick<AddressedLog, 'onlyIfCurrent' | 'withoutData'> {
  /** The debts that this delivery pays. */
  pays: Debt[];
}

/** A feed's say in what goes out. */
export interface Route {
  contract: Address;
  /** Undefined if the member is not to get the log from this feed. */
  termsFor(member: Member, log: ListenerLog, label: Label): Terms | undefined;
  /** Called just before a parcel that starts with `log` is made up. */
  onPick?(log: ListenerLog): void;
  /** Called once core has acked all up to `log`, and before anything else is picked. */
  onAcked?(log: ListenerLog): void;
}

type Delivery = AddressedLog & Terms & Concerned;

/** Between two parcels of one feed, every other feed has a turn. */
const PARCEL_SIZE = 1000;
const REMEMBERED = 100_000;

/**
 * Takes logs that were read once for a contract to each of its members. Its memory of what a
 * history and a live feed both read only spares core the duplicates, which core would ignore.
 */
export class Courier {
  private readonly tokensByDelivery = new LRUCache<string, string[]>({ max: REMEMBERED });
  private highestRemembered = -1;

  constructor(
    private readonly outlet: Outlet,
    private readonly roster: Roster,
    private readonly reader: BatchReader,
    private readonly log: Logger,
  ) {}

  /** @returns true once core has acked all, and false if `signal` aborts first */
  async carry(logs: ListenerLog[], route: Route, signal: AbortSignal): Promise<boolean> {
    const rest = logs.toReversed();
    while (rest.length > 0) {
      const deliveries: Delivery[] = [];
      let last: ListenerLog | undefined;
      const pick = (): Delivery[] => {
        for (let log; deliveries.length < PARCEL_SIZE && (log = rest.pop()); last = log) {
          if (!last) route.onPick?.(log);
          for (const delivery of this.address(log, route)) deliveries.push(delivery);
        }
        return deliveries;
      };
      const onAcked = (): void => {
        for (const delivery of deliveries) this.remember(delivery);
        if (last) route.onAcked?.(last);
      };
      if (!(await this.outlet.deliver({ pick, onAcked }, signal))) return false;
    }
    return !signal.aborted;
  }

  /** Whether `route` would give `log` to anyone just now. */
  hasTakers(log: ListenerLog, route: Route): boolean {
    return this.address(log, route).length > 0;
  }

  /** The tokens of the debts under which core has acked `log` for `member`, as far as we recall. */
  tokensOf(member: Member, log: ListenerLog): string[] | undefined {
    if (blockOf(log) > this.highestRemembered) return undefined;
    return this.tokensByDelivery.get(keyOf(member, log));
  }

  private address(log: ListenerLog, route: Route): Delivery[] {
    const label = LABELS_BY_SIGNATURE.get(log.info.signature);
    const deliveries: Delivery[] = [];
    try {
      if (!label) throw new Error(`no feed asked for ${log.info.signature}`);
      for (const { member, items } of this.roster.on(route.contract).concernedBy(log, label)) {
        const terms = route.termsFor(member, log, label);
        if (!terms) continue;
        const { pays, onlyIfCurrent, withoutData } = terms;
        const { address, pool, poolData } = member.owner;
        const listener = { address, pool, poolData, label };
        deliveries.push({ log, listener, items, onlyIfCurrent, withoutData, member, pays });
      }
    } catch (error) {
      this.reader.skip('undecodable', log, this.log, error);
    }
    return deliveries;
  }

  private remember({ member, log, pays, onlyIfCurrent }: Delivery): void {
    // One that was not current has not reached core.
    if (pays.length === 0 || onlyIfCurrent) return;
    const tokens = [...(this.tokensOf(member, log) ?? []), ...pays.map(({ token }) => token)];
    this.tokensByDelivery.set(keyOf(member, log), tokens);
    this.highestRemembered = Math.max(this.highestRemembered, blockOf(log));
  }
}

/** After a fork, another log can have the same position. */
function keyOf({ key }: Member, log: ListenerLog): string {
  return [key, positionOf(log), log.info.transactionHash.slice(-12)].join(' ');
}
