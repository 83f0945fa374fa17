import { CREATION_LABELS, LABELS_BY_SIGNATURE, type Label } from '../../erc1155/contract-abi.js';
import type { ChainLog } from '../../erc1155/decode-log.js';
import { blockOf, positionOf, type Position } from '../../erc1155/position.js';
import type { Address } from '../../erc1155/values.js';
import { groupBy } from '../../plumbing/group-by.js';
import type { EventGroup } from '../../store/cursor.js';
import { floorOf } from '../../store/pool-records.js';
import type { AddressedLog, Sink } from '../sink.js';
import { CURSOR_KINDS } from './cursor-kinds.js';
import type { CursorProgress } from './cursor-progress.js';
import type { DeliveryMemory } from './delivery-memory.js';
import type { OpenCursors, OpenPool } from './open-cursors.js';

/** The blocks that a cursor takes from one read. */
export interface Claim {
  progress: CursorProgress;
  from: number;
  to: number;
}

export interface Route {
  contract: Address;
  /** By the key of their pool. Those of one read all have one, or are all their contract's. */
  claims: Map<string | undefined, Claim[]>;
}

export interface RouterReports {
  onUndecodable(log: ChainLog, error: unknown): void;
  /** Core has acked logs that a recheck found and the first reading had not. */
  onRecovered(logs: ChainLog[]): void;
}

type RoutedLog = AddressedLog & { pool: OpenPool; wasMissed: boolean };

/** Between two batches of one read, every other read has a turn. */
const BATCH_SIZE = 1000;

export function routeOf(contract: Address, all: Claim[]): Route {
  const claims = groupBy(all, ({ progress: { holder } }) =>
    'key' in holder.record ? holder.record.key : undefined,
  );
  return { contract, claims };
}

/** Takes the logs that were read once for a contract to each pool that is to get them. */
export class LogRouter {
  private readonly leftOut = new WeakMap<CursorProgress, { position: Position; block: number }>();

  constructor(
    private readonly cursors: OpenCursors,
    private readonly sink: Sink,
    private readonly memory: DeliveryMemory,
    private readonly reports: RouterReports,
  ) {}

  /** The last approval that the contract's live cursor has left to a backfill. */
  lastLeftOut(contract: Address): { position: Position; block: number } | undefined {
    const live = this.cursors.liveOf(contract);
    return live && this.leftOut.get(live);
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
    for (const { subscription: pool, items } of this.cursors.on(contract).concernedBy(log, label)) {
      const own = claims.get(pool.key) ?? claims.get(undefined);
      const progress = own?.find((one) => takes(one, log, label, pool))?.progress;
      const options = progress && this.optionsFor(progress, log, groupOf(label, pool), pool);
      if (!options) continue;
      const wasMissed = this.wasMissed(progress, log, pool);
      routed.push({ log, listener: { ...pool.owner, label }, items, pool, wasMissed, ...options });
    }
    return routed;
  }

  /** Undefined if the pool is not to get the log from this cursor. */
  private optionsFor(
    progress: CursorProgress,
    log: ChainLog,
    events: EventGroup,
    pool: OpenPool,
  ): Pick<AddressedLog, 'onlyIfCurrent'> | undefined {
    const { kind } = progress.cursor;
    if (CURSOR_KINDS[kind].reading && this.memory.outcomeOf(log, pool) === 'acked')
      return undefined;
    const awaitsBackfill = kind !== 'backfill' && pool.holder.find('backfill', events);
    if (events !== 'approvals')
      return awaitsBackfill && progress.role === 'recheck' ? undefined : {};

    // Core takes the last approval to arrive as current, so until a pool has had its old ones, it
    // gets approvals only from the backfill that reads those.
    if (awaitsBackfill) {
      const position = positionOf(log);
      if (position > (this.leftOut.get(progress)?.position ?? ''))
        this.leftOut.set(progress, { position, block: blockOf(log) });
      return undefined;
    }
    const isFresh = blockOf(log) >= progress.freshAtStart;
    return { onlyIfCurrent: !isFresh || this.memory.isSuperseded(log, pool) };
  }

  private wasMissed(progress: CursorProgress, log: ChainLog, pool: OpenPool): boolean {
    const { role, holder, cursor } = progress;
    const readFrom = role === 'recheck' ? holder.firstReadFrom.get(cursor.events) : undefined;
    const rememberedFrom = Math.max(readFrom ?? Infinity, this.memory.forgottenThrough + 1);
    return blockOf(log) >= rememberedFrom && !this.memory.outcomeOf(log, pool);
  }

  private remember(routed: RoutedLog[]): void {
    for (const { log, pool, onlyIfCurrent } of routed)
      this.memory.record(log, pool, onlyIfCurrent ? 'offered' : 'acked');
    const recovered = routed.filter(({ wasMissed }) => wasMissed).map(({ log }) => log);
    if (recovered.length > 0) this.reports.onRecovered([...new Set(recovered)]);
  }
}

function groupOf(label: Label, { owner }: OpenPool): EventGroup {
  if (!owner.pool) return 'creations';
  return label === 'ApprovalForAll' ? 'approvals' : 'transfers';
}

function takes(claim: Claim, log: ChainLog, label: Label, pool: OpenPool): boolean {
  const { from, to, progress } = claim;
  const { cursor, holder } = progress;
  const [block, events] = [blockOf(log), groupOf(label, pool)];
  // A fork can take the live cursor back past where its read began.
  if (block > to || (block < from && cursor.kind !== 'live')) return false;
  if (cursor.events === 'all') return block >= floorOf(pool.holder.record, events);
  if (cursor.events !== events) return false;
  // Not for a record that has replaced its own meanwhile, whose approvals begin elsewhere.
  return cursor.kind === 'replay' ? !CREATION_LABELS.includes(label) : holder === pool.holder;
}
