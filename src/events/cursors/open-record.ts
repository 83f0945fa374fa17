import { withoutRetries, type Call } from '../../blockchain/call.js';
import { SharedRequest } from '../../plumbing/shared-request.js';
import { formatCursor, type Cursor, type EventGroup } from '../../store/cursor.js';
import type { RecordList } from '../../store/record-list.js';
import type { CursorRecord, Stored } from '../../store/records.js';
import type { Digest } from '../chain-reader.js';
import { CursorProgress } from './cursor-progress.js';

const FIRST_SAVE_MS = 1000;

/** A record whose cursors this process moves. They are stored together, in one write. */
export class OpenRecord<R extends CursorRecord = CursorRecord> {
  readonly record = { ...this.stored };
  cursors: CursorProgress[] = this.stored.cursors.map((cursor) => new CursorProgress(this, cursor));
  /** From which block on this process has read its events, so that a recheck can tell what was missed. */
  readonly firstReadFrom = new Map<EventGroup, number>();
  /** Of the history that its backfill has delivered, so that the recheck need not send that again. */
  digests: Digest[] = [];
  private saved = this.stored.cursors;
  private readonly openedAt = performance.now();
  private savedAt = this.openedAt;
  private readonly saves = new SharedRequest<void>();

  constructor(
    private readonly stored: Stored<R>,
    private readonly list: RecordList,
  ) {}

  find(kind: Cursor['kind'], events: EventGroup): CursorProgress | undefined {
    return this.cursors.find(({ cursor }) => cursor.kind === kind && cursor.events === events);
  }

  add(cursor: Cursor): void {
    this.cursors.push(new CursorProgress(this, cursor));
  }

  finish(one: CursorProgress): void {
    const record: CursorRecord = this.record;
    if (record.kind === 'pool' && one.cursor.kind === 'backfill')
      record.joinedAt = Math.min(record.joinedAt ?? Infinity, one.cursor.from);
    if (one.role === 'recheck' && one.cursor.events !== 'approvals') this.digests = [];
    this.cursors = this.cursors.filter((other) => other !== one);
  }

  /**
   * At once if a cursor has come or gone. One that has only moved waits ever longer, up to `intervalMs`, so
   * that a process stores half of its progress however soon it is killed.
   */
  isDue(intervalMs: number): boolean {
    const kinds = this.cursors.map(({ cursor }) => cursor.kind).join();
    const savedKinds = this.saved.map(({ kind }) => kind).join();
    const waitMs = Math.min(intervalMs, Math.max(FIRST_SAVE_MS, this.savedAt - this.openedAt));
    return kinds !== savedKinds || performance.now() - this.savedAt >= waitMs;
  }

  /** Stores the cursors as they are now, or later. */
  save(call: Call): Promise<void> {
    return this.saves.next(async () => {
      const cursors = this.cursors.map(({ cursor }) => ({ ...cursor }));
      if (cursors.map(formatCursor).join() !== this.saved.map(formatCursor).join())
        await this.write({ ...this.record, cursors }, withoutRetries(call));
      [this.saved, this.savedAt] = [cursors, performance.now()];
    });
  }

  private write(record: Stored<CursorRecord>, call: Call): Promise<void> {
    const isOver = record.kind === 'replay' && record.cursors.length === 0;
    return isOver ? this.list.remove([record], call) : this.list.rewrite(record, call);
  }
}
