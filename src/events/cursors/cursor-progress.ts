import type { Call } from '../../blockchain/call.js';
import type { Cursor } from '../../store/cursor.js';
import type { Page } from '../chain-reader.js';
import { CURSOR_KINDS, type Role } from './cursor-kinds.js';
import type { OpenRecord } from './open-record.js';

/** A failure that has not come again for this many quiet periods is over. */
const FAILURE_LASTS = 3;
const SHORTEST_FAILURE_MS = 30_000;

/** How far this process has come with one cursor. */
export class CursorProgress {
  /** Its `from` is where a read would resume. */
  readonly cursor = { ...this.stored };
  /** Its `freshFrom` when it was taken up. `DeliveryMemory` knows more exactly what was sent since. */
  readonly freshAtStart = 'freshFrom' in this.stored ? this.stored.freshFrom : Infinity;
  /** Core has all that the reader has found up to this block. */
  through = this.stored.from - 1;
  scanned = this.through;
  /** The block at which it is done, unless it is live. Until it has one, it is not read. */
  target?: number;
  hasBeenRead = false;
  private storedFreshFrom = this.freshAtStart;
  private failure?: { reason: string; stallsAt: number; endsAt: number };

  constructor(
    readonly holder: OpenRecord,
    private readonly stored: Cursor,
  ) {}

  get role(): Role {
    return CURSOR_KINDS[this.cursor.kind].role;
  }

  /** Why it stands still, if it does. */
  get stall(): string | undefined {
    const { reason, stallsAt = 0, endsAt = 0 } = this.failure ?? {};
    return stallsAt <= performance.now() && performance.now() < endsAt ? reason : undefined;
  }

  blocksBehind(head: number | undefined): number | undefined {
    return head === undefined ? undefined : Math.max(0, head - this.scanned);
  }

  /**
   * Before core gets an approval of `block`. After a crash, an earlier one that the reader had omitted
   * would otherwise pass for a new one, and stay current, since core ignores the repeat of this one.
   */
  async saveFreshFrom(block: number, call: Call): Promise<void> {
    const { cursor } = this;
    if (!('freshFrom' in cursor) || this.storedFreshFrom >= block) return;
    cursor.freshFrom = Math.max(cursor.freshFrom, block);
    await this.holder.save(call);
    this.storedFreshFrom = block;
  }

  /** @param readFrom what `from` was when the read began */
  advance(page: Page, readFrom: number, margin: number, quietMs: number): void {
    const { cursor } = this;
    const { through, scanned = through, stall, isAtHead, anchor } = page;
    if (scanned > this.scanned || isAtHead) this.failure = undefined;
    if (stall) this.fail(stall, quietMs, 0);
    this.hasBeenRead = true;
    this.scanned = Math.max(this.scanned, scanned);
    this.through = through;
    cursor.from = Math.max(readFrom, through + 1 - margin);
    if (cursor.kind !== 'live') return;
    // A fork can take it back past its start. Any other cursor leaves those blocks to this one.
    [cursor.from, cursor.anchor] = [Math.min(cursor.from, through + 1), anchor];
  }

  /** @param graceMs for how long it must go on before it counts as a standstill */
  fail(reason: string, quietMs: number, graceMs = quietMs): void {
    const now = performance.now();
    const earlier = this.failure && now < this.failure.endsAt ? this.failure.stallsAt : Infinity;
    const endsAt = now + Math.max(FAILURE_LASTS * quietMs, SHORTEST_FAILURE_MS);
    this.failure = { reason, stallsAt: Math.min(earlier, now + graceMs), endsAt };
  }
}
