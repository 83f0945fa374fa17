import { CREATION_LABELS, LABELS_BY_SIGNATURE, type Label } from '../erc1155/contract-abi.js';
import type { ChainLog } from '../erc1155/decode-log.js';
import type { Address } from '../erc1155/values.js';
import {
  isFirstReading,
  isReplay,
  keepsApprovalOrder,
  kindsFor,
  type Cursor,
  type EventKinds,
} from '../store/cursor.js';
import type { PoolRegistry } from '../store/pool-registry.js';
import type { Subscription } from '../store/subscriptions.js';
import { groupBy } from '../validation/group-by.js';
import type { DeliveryMemory } from './delivery-memory.js';
import { blockOf, positionOf, type Position } from './position.js';
import type { AddressedLog, DeliveryOptions, Sink } from './sink.js';

/** The blocks that a cursor takes from one read. */
export interface Claim {
  cursor: Cursor;
  from: number;
  to: number;
  /** From this block on, a log that has not been delivered before is one that was missed. */
  missedFrom: number;
  /** Before this block, core may have a later approval than one that it lacks. */
  freshFrom: number;
}

export interface RouterReports {
  onUndecodable(log: ChainLog, error: unknown): void;
  /** Core has acked logs that a recheck found and the first look had not. */
  onRecovered(logs: ChainLog[]): void;
}

interface RoutedLog extends AddressedLog {
  subscription: Subscription;
  wasMissed: boolean;
}

/** Between two batches of one read, every other read has a turn. */
const BATCH_SIZE = 1000;

/** Takes the logs that were read once for a contract to each subscription that is to get them. */
export class LogRouter {
  /** For each contract, the last approval that its live cursor left to a backfill. */
  readonly leftOut = new Map<Address, { position: Position; block: number }>();

  constructor(
    private readonly registry: PoolRegistry,
    private readonly sink: Sink,
    private readonly memory: DeliveryMemory,
    private readonly reports: RouterReports,
  ) {}

  /** For the logs of one read. */
  routeFor(contract: Address, claims: Claim[]): Route {
    return { contract, claims: groupBy(claims, ({ cursor }) => cursor.subscription) };
  }

  hasRecipients(log: ChainLog, route: Route): boolean {
    return this.address(log, route).length > 0;
  }

  /** Resolves once core has acked all. @throws if `signal` aborts first */
  async deliver(logs: ChainLog[], route: Route, signal: AbortSignal): Promise<void> {
    const rest = logs.toReversed();
    while (rest.length > 0) {
      const routed: RoutedLog[] = [];
      const pick = (): RoutedLog[] => {
        for (let log; routed.length < BATCH_SIZE && (log = rest.pop());) {
          try {
            for (const one of this.address(log, route)) routed.push(one);
          } catch (error) {
            this.reports.onUndecodable(log, error);
          }
        }
        return routed;
      };
      await this.sink.deliver({ pick, onAcked: () => this.remember(routed) }, signal);
      signal.throwIfAborted();
    }
  }

  /** @throws InvalidInput */
  private address(log: ChainLog, { contract, claims }: Route): RoutedLog[] {
    const label = LABELS_BY_SIGNATURE.get(log.info.signature);
    if (!label) throw new Error(`no cursor asked for ${log.info.signature}`);
    const routed: RoutedLog[] = [];
    for (const { subscription, items } of this.registry.on(contract).concernedBy(log, label)) {
      const claim = (claims.get(subscription.key) ?? claims.get(undefined))?.find((one) =>
        covers(one, log, label, subscription),
      );
      const options = claim && this.optionsFor(claim, log, label, subscription);
      if (!options) continue;
      const { address, pool, poolData } = subscription.owner;
      const wasMissed =
        blockOf(log) >= Math.max(claim.missedFrom, this.memory.forgottenThrough + 1) &&
        !this.memory.outcomeOf(log, subscription);
      const listener = { address, pool, poolData, label };
      routed.push({ log, listener, items, subscription, wasMissed, ...options });
    }
    return routed;
  }

  /** Undefined if the subscription is not to get the log from this cursor. */
  private optionsFor(
    { cursor, freshFrom }: Claim,
    log: ChainLog,
    label: Label,
    to: Subscription,
  ): DeliveryOptions | undefined {
    if (!isReplay(cursor) && this.memory.outcomeOf(log, to) === 'acked') return undefined;
    const kinds = kindsFor(label, to.owner.pool !== undefined);
    if (cursor.role === 'recheck' && this.awaitsBackfill(to, kinds)) return undefined;
    if (kinds !== 'approvals') return {};

    // Core takes the last approval to arrive as current, so until a pool has had its old ones, it
    // gets approvals only from the backfill that reads those.
    if (!isFirstReading(cursor) && this.awaitsBackfill(to, kinds)) {
      const position = positionOf(log);
      const isLast = position > (this.leftOut.get(to.contract)?.position ?? '');
      if (cursor.role === 'live' && isLast)
        this.leftOut.set(to.contract, { position, block: blockOf(log) });
      return undefined;
    }
    const isInOrder = keepsApprovalOrder(cursor) && blockOf(log) >= freshFrom;
    return { onlyIfCurrent: !isInOrder || this.memory.isSuperseded(log, to) };
  }

  private awaitsBackfill(subscription: Subscription, kinds: EventKinds): boolean {
    return !subscription.isActive || this.registry.cursors.hasFirstBackfill(subscription, kinds);
  }

  private remember(routed: RoutedLog[]): void {
    for (const { log, subscription, onlyIfCurrent } of routed) {
      this.memory.record(log, subscription, onlyIfCurrent ? 'offered' : 'acked');
    }
    const recovered = routed.filter(({ wasMissed }) => wasMissed).map(({ log }) => log);
    if (recovered.length > 0) this.reports.onRecovered([...new Set(recovered)]);
  }
}

interface Route {
  contract: Address;
  /** By the key of their subscription. Those of one read all have one, or all lack one. */
  claims: Map<string | undefined, Claim[]>;
}

/** The first block of `kinds` that `cursor` has for a subscription, whatever its own position. */
export function firstBlockFor(cursor: Cursor, kinds: EventKinds, { start }: Subscription): number {
  // Approvals that are older than a pool apply to it, and a replay may start before the pool.
  if (kinds === 'approvals' || cursor.subscription) return 0;
  return start ?? (cursor.kinds === 'all' ? 0 : Infinity);
}

function covers(
  { cursor, from, to }: Claim,
  log: ChainLog,
  label: Label,
  subscription: Subscription,
): boolean {
  const kinds = kindsFor(label, subscription.owner.pool !== undefined);
  if (cursor.kinds !== kinds && cursor.kinds !== 'all') return false;
  const block = blockOf(log);
  if (block > to || block < Math.max(from, firstBlockFor(cursor, kinds, subscription)))
    return false;
  return !isReplay(cursor) || !CREATION_LABELS.includes(label);
}
