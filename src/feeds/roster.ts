import pLimit from 'p-limit';
import type { Call } from '../blockchain/call.js';
import type { Listener } from '../blockchain/streams/records.js';
import type { StreamApi } from '../blockchain/streams/stream-api.js';
import type { Address } from '../erc1155/values.js';
import { addListener, type Member } from '../pools/members.js';
import type { Namespace } from '../pools/namespace-view.js';
import type { Debt } from '../pools/notes/debt.js';
import type { Noted, NotedDebt, Notes } from '../pools/notes/notes.js';
import { DebtBook } from './debt-book.js';
import { groupBy } from './group-by.js';
import { MemberIndex } from './member-index.js';

/** Notes are ordered by when they were begun, so a slow one can appear behind the newest. */
const RELIST_NOTES_MS = 60_000;
/** By then, the listeners that an activation made before its notes have been listed. */
const DANGLING_MS = 2000;
const NOBODY = new MemberIndex<Member>([]);

/**
 * This replica's copy of a namespace's members and of what they are owed. Notes are always listed
 * after listeners, and both take effect at once, so an active member is never seen without its debts.
 */
export class Roster {
  readonly debts = new DebtBook();
  private members = new Map<string, Member>();
  private indexes?: Map<Address, MemberIndex>;
  private marks = new Set<string>();
  private newestListenerId?: string;
  private newestNoteId?: string;
  private checkedAt = -Infinity;
  private notesListedAt?: number;
  private hasJustChanged = false;
  private danglingSince?: number;
  private readonly turn = pLimit(1);

  /** @param view is replaced as newer listings come in */
  constructor(
    public view: Namespace,
    private readonly api: StreamApi,
    private readonly notes: Notes,
  ) {}

  get all(): Member[] {
    return [...this.members.values()];
  }

  get contracts(): Address[] {
    return [...this.byContract().keys()];
  }

  on(contract: Address): MemberIndex {
    return this.byContract().get(contract) ?? NOBODY;
  }

  creditorsOf({ member, contract }: Debt): Member[] {
    if (member === undefined) return this.on(contract).members;
    const found = this.members.get(member);
    return found ? [found] : [];
  }

  /**
   * One cheap call, unless something has changed.
   * @param notBefore on the clock of `performance.now()`; a check begun since then is enough
   */
  refresh(notBefore: number, call: Call): Promise<void> {
    return this.turn(async () => {
      const startedAt = performance.now();
      if (this.checkedAt > notBefore) return;
      await this.check(call);
      this.checkedAt = startedAt;
    });
  }

  /** Lists everything, which for a thousand pools is megabytes. */
  reload(call: Call): Promise<void> {
    return this.turn(() => this.load(call));
  }

  async owe(debts: Debt[], call: Call): Promise<void> {
    await this.notes.owe(this.view, debts, call);
    await this.refresh(performance.now(), call);
  }

  /** Tells other replicas to reload. @returns the marks that this one makes needless */
  mark(call: Call): Promise<string[]> {
    return this.turn(async () => {
      const known = [...this.marks];
      this.marks.add(await this.notes.mark(this.view, call));
      return known;
    });
  }

  /** Removes the notes of the debts that have been settled. */
  async flush(call: Call): Promise<void> {
    const { ids, successors } = this.debts.unrecorded();
    if (ids.length === 0) return;
    await this.notes.owe(this.view, successors, call);
    this.debts.recordedSuccessors(successors);
    const marks = await this.mark(call);
    await this.notes.remove([...ids, ...marks], call);
    this.debts.recorded(ids);
    await this.refresh(performance.now(), call);
    for (const id of marks) this.marks.delete(id);
  }

  private async check(call: Call): Promise<void> {
    const now = performance.now();
    if (this.notesListedAt === undefined) return this.load(call);
    if (now - (this.danglingSince ?? now) > DANGLING_MS) return this.load(call);

    const isDue = now - this.notesListedAt > RELIST_NOTES_MS;
    const hasChanged = (await this.notes.newestId(this.view.notes, call)) !== this.newestNoteId;
    if (!hasChanged && !isDue && !this.hasJustChanged && !this.isIncomplete()) return;

    const cursor = this.newestListenerId;
    const listeners = await this.api.listListenersSince(this.view.roster.id, cursor, call);
    const noted = await this.notes.list(
      this.view.notes,
      call,
      isDue ? undefined : this.newestNoteId,
    );
    if (noted.marks.some((id) => !this.marks.has(id))) return this.load(call);
    this.adopt(listeners, !listeners.some(({ id }) => id === cursor), noted);
    this.hasJustChanged = hasChanged;
  }

  private async load(call: Call): Promise<void> {
    const wereDangling = this.dangling();
    // A mark that is first seen after the listeners may stand for a change that they lack.
    const { marks } = await this.notes.list(this.view.notes, call);
    const listeners = await this.api.listListeners(this.view.roster.id, call);
    const noted = await this.notes.list(this.view.notes, call);
    this.marks = new Set(marks);
    this.danglingSince = undefined;
    this.adopt(listeners, true, noted);
    this.hasJustChanged = true;
    this.debts.settle(wereDangling.filter((debt) => this.creditorsOf(debt).length === 0));
  }

  private adopt(newestFirst: Listener[], areAll: boolean, noted: Noted): void {
    if (areAll) this.members = new Map();
    for (const listener of newestFirst.toReversed()) addListener(this.members, listener);
    this.indexes = undefined;
    this.newestListenerId = newestFirst[0]?.id;

    this.debts.update(noted.debts, noted.areAll);
    this.newestNoteId = noted.newestId;
    if (noted.areAll) this.notesListedAt = performance.now();
    const isDangling = this.dangling().length > 0;
    this.danglingSince = isDangling ? (this.danglingSince ?? performance.now()) : undefined;
  }

  /** An activation makes its last listener after its notes, and leaves no note of that. */
  private isIncomplete(): boolean {
    return this.debts.all.some(
      ({ member, reading }) => member && reading === 'first' && !this.members.get(member)?.isActive,
    );
  }

  private dangling(): NotedDebt[] {
    return this.debts.all.filter((debt) => this.creditorsOf(debt).length === 0);
  }

  private byContract(): Map<Address, MemberIndex> {
    if (this.indexes) return this.indexes;
    const groups = groupBy(this.members.values(), ({ contract }) => contract);
    const indexes = [...groups].map(([contract, all]) => [contract, new MemberIndex(all)] as const);
    return (this.indexes = new Map(indexes));
  }
}
