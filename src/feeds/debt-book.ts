import { LRUCache } from 'lru-cache';
import type { Member } from '../pools/members.js';
import type { Debt, Lane } from '../pools/notes/debt.js';
import type { NotedDebt } from '../pools/notes/notes.js';
import { groupBy } from './group-by.js';

const NONE: NotedDebt[] = [];

/** A namespace's open debts. One that is settled is closed at once, and its note removed later. */
export class DebtBook {
  private open = new Map<string, NotedDebt>();
  private byCreditor?: Map<string, NotedDebt[]>;
  /** A listing that began before a note was removed still has it. */
  private readonly closed = new LRUCache<string, true>({ max: 20_000 });
  private readonly toRemove = new Set<string>();
  private readonly toNote = new Set<Debt>();

  get all(): NotedDebt[] {
    return [...this.open.values()];
  }

  /** Also false while the notes do not yet say so. */
  get isClear(): boolean {
    return this.open.size + this.toRemove.size === 0;
  }

  isOpen({ id }: NotedDebt): boolean {
    return this.open.has(id);
  }

  /** Its own, and those owed to all on its contract. */
  owedTo({ key, contract }: Member, lane: Lane): NotedDebt[] {
    if (this.open.size === 0) return NONE;
    this.byCreditor ??= groupBy(this.all, (debt) => debt.member ?? debt.contract);
    const both = [
      ...(this.byCreditor.get(key) ?? NONE),
      ...(this.byCreditor.get(contract) ?? NONE),
    ];
    return both.filter((debt) => debt.lane === lane);
  }

  /**
   * Core takes the last approval to arrive as current. So until a pool has had its old ones, in
   * order, it gets approvals only from the feed that reads those.
   */
  awaitsOldApprovals(member: Member): boolean {
    const isFirst = ({ reading }: Debt): boolean => reading === 'first';
    return !member.isActive || this.owedTo(member, 'approvals').some(isFirst);
  }

  update(listed: NotedDebt[], areAll: boolean): void {
    const before = this.open;
    if (areAll) this.open = new Map();
    for (const debt of listed) {
      const isClosed = this.toRemove.has(debt.id) || this.closed.has(debt.id);
      if (!isClosed) this.open.set(debt.id, before.get(debt.id) ?? debt);
    }
    this.byCreditor = undefined;
  }

  /** @param successors are noted before the notes of `debts` are removed */
  settle(debts: NotedDebt[], successors: Debt[] = []): void {
    for (const { id } of debts) {
      this.open.delete(id);
      this.toRemove.add(id);
    }
    for (const successor of successors) this.toNote.add(successor);
    this.byCreditor = undefined;
  }

  unrecorded(): { ids: string[]; successors: Debt[] } {
    return { ids: [...this.toRemove], successors: [...this.toNote] };
  }

  recordedSuccessors(successors: Debt[]): void {
    for (const successor of successors) this.toNote.delete(successor);
  }

  recorded(ids: string[]): void {
    for (const id of ids) {
      this.toRemove.delete(id);
      this.closed.set(id, true);
    }
  }
}
