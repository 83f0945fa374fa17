import type { Call } from '../../blockchain/call.js';
import type { ListenerLog } from '../../blockchain/streams/parse-event.js';
import type { Address } from '../../erc1155/values.js';
import type { Label } from '../../pools/listener-name.js';
import type { Member } from '../../pools/members.js';
import type { Debt } from '../../pools/notes/debt.js';
import type { NotedDebt } from '../../pools/notes/notes.js';
import type { Context } from '../context.js';
import type { Route, Terms } from '../courier.js';
import type { Handoff, Lead } from '../lead.js';
import {
  BEGINNING,
  blockAt,
  blockOf,
  earlier,
  END,
  later,
  OVERLAP,
  positionOf,
  startOf,
  type Position,
} from '../position.js';
import type { Scratch } from '../scratches.js';
import { firstBlockOwed, labelsOwed } from './claims.js';
import { Source } from './source.js';

export interface Assignment extends Pick<Debt, 'contract' | 'lane' | 'reading'> {
  /** All of that contract, lane and reading. */
  debts: NotedDebt[];
  lead: Lead;
  /** Both asked for after the debts' members were known. */
  handoff: Handoff;
  head: number;
}

export interface Progress {
  state: 'reading' | 'stalled' | 'finishing';
  block: number;
}

/** In quiet periods. After that, an activation that stopped half-way has to be repeated. */
const ACTIVATION_PATIENCE = 10;

/** One pass over a contract's past that pays several debts, with its sources merged in order. */
export class Reading implements Route {
  readonly contract: Address;
  readonly sources: Source[];
  private readonly ids: Set<string>;
  private readonly closed = new AbortController();
  private readonly startedAt = performance.now();
  private progressNotedAt = this.startedAt;
  private delivered: Position = BEGINNING;
  private isPumping = false;
  private isComplete = false;
  private leadIsBehind = true;

  constructor(
    readonly assignment: Assignment,
    scratches: Scratch[],
    private readonly context: Context,
  ) {
    const { contract, debts, head } = assignment;
    this.contract = contract;
    this.ids = new Set(debts.map(({ id }) => id));
    this.sources = scratches.map((one) => new Source(one, head, context, () => void this.pump()));
  }

  get openDebts(): NotedDebt[] {
    return this.assignment.debts.filter((debt) => this.context.roster.debts.isOpen(debt));
  }

  get isBroken(): boolean {
    return this.sources.some((source) => source.isBroken);
  }

  get progress(): Progress {
    const { sources } = this;
    const blocks = sources.map(({ inbox, acked, scan }) =>
      Math.max(blockAt(acked), inbox.held ? 0 : (scan.block ?? 0)),
    );
    const block = Math.min(...blocks);
    if (sources.some(({ scan }) => scan.isStalled)) return { state: 'stalled', block };
    return { state: this.hasEnded(1) ? 'finishing' : 'reading', block };
  }

  /** Where the lead takes over. Until that is known, this reading delivers all that it finds. */
  private get until(): Position {
    const { handoff, head } = this.assignment;
    return later(handoff.position ?? END, startOf(head + 1));
  }

  private get readsFirstApprovals(): boolean {
    return this.assignment.lane === 'approvals' && this.assignment.reading === 'first';
  }

  private get readsApprovalsAgain(): boolean {
    return this.assignment.lane === 'approvals' && this.assignment.reading === 'again';
  }

  /** Whether every source has met the lead, or has been dry for that long. */
  hasEnded(dryMs: number): boolean {
    return this.sources.every((source) => source.acked >= this.until || source.dryMs >= dryMs);
  }

  close(): void {
    this.closed.abort();
  }

  async review(nodeAnswers: boolean, call: Call): Promise<void> {
    const { lead, head } = this.assignment;
    const { roster, settings } = this.context;
    // Judged first and confirmed after: whoever empties a stream of ours deletes its listener first.
    const hasEnded = this.hasEnded(settings.feedQuietMs);
    const isProgressDue = performance.now() - this.progressNotedAt >= settings.feedQuietMs;
    const progress = isProgressDue ? this.sources.map((source) => source.takeProgress()) : [];
    await Promise.all(this.sources.map((source) => source.review(nodeAnswers, call)));
    if (this.isBroken || this.closed.signal.aborted) return;

    this.isComplete ||= hasEnded && nodeAnswers;
    this.settleIfPaid();
    if (this.readsApprovalsAgain && this.leadIsBehind) {
      const members = this.openDebts.flatMap((debt) => roster.creditorsOf(debt));
      this.leadIsBehind = await lead.isBehind(head, members, call);
    }
    void this.pump();
    if (isProgressDue) await this.noteProgress(Math.min(head, ...progress) - OVERLAP, call);
  }

  termsFor(member: Member, log: ListenerLog, label: Label): Terms | undefined {
    const { roster, courier } = this.context;
    const onlyIfCurrent = this.readsApprovalsAgain;
    if (onlyIfCurrent && roster.debts.awaitsOldApprovals(member)) return undefined;
    if (!this.readsFirstApprovals && positionOf(log) >= this.until) return undefined;
    const pays = roster.debts
      .owedTo(member, this.assignment.lane)
      .filter((debt) => this.ids.has(debt.id) && labelsOwed(debt).includes(label))
      .filter((debt) => blockOf(log) >= firstBlockOwed(debt, member))
      .filter(({ bareLog }) => bareLog === undefined || bareLog === positionOf(log))
      .filter(({ token }) => !courier.tokensOf(member, log)?.includes(token));
    const withoutData = pays.some(({ bareLog }) => bareLog !== undefined);
    return pays.length > 0 ? { pays, onlyIfCurrent, withoutData } : undefined;
  }

  onAcked(log: ListenerLog): void {
    this.delivered = later(this.delivered, positionOf(log));
    this.settleIfPaid();
  }

  private async pump(): Promise<void> {
    if (this.isPumping) return;
    this.isPumping = true;
    for (let logs = this.takeReady(); logs.length > 0; logs = this.takeReady()) {
      if (!(await this.context.courier.carry(logs, this, this.closed.signal))) return;
      for (const source of this.sources) source.ackIfEmpty();
    }
    this.isPumping = false;
  }

  private takeReady(): ListenerLog[] {
    const limit = this.sources
      .map(({ acked, horizon }) => (acked >= this.until ? END : horizon))
      .reduce(earlier);
    const logs = this.sources.flatMap((source) =>
      source.takeWhile((log) => positionOf(log) <= limit && !this.mayOvertakeLead(log, source)),
    );
    if (this.sources.length === 1) return logs;
    const placed = logs.map((log) => ({ log, position: positionOf(log) }));
    return placed.sort((a, b) => (a.position < b.position ? -1 : 1)).map(({ log }) => log);
  }

  /**
   * An approval that is read again must not reach core before the lead's earlier ones: the last of
   * those would stay current, since core ignores the lead's copy of this one.
   */
  private mayOvertakeLead(log: ListenerLog, { inbox }: Source): boolean {
    if (!this.readsApprovalsAgain) return false;
    const { lead, head } = this.assignment;
    const since = blockOf(log) > head ? (inbox.held?.arrivedAt ?? Infinity) : this.startedAt;
    const silentMs = Math.min(lead.silentMs, performance.now() - since);
    const isPast = positionOf(log) <= lead.passed || silentMs >= this.context.settings.feedQuietMs;
    return (this.leadIsBehind || !isPast) && this.context.courier.hasTakers(log, this);
  }

  private settleIfPaid(): void {
    if (!this.isComplete) return;
    const { roster, settings } = this.context;
    if (!this.readsFirstApprovals) {
      roster.debts.settle(this.openDebts);
      return;
    }

    const { lead, head } = this.assignment;
    const now = performance.now();
    // What the lead left to us may have been forked away, and then never comes.
    const { position = BEGINNING, at = 0 } = lead.deferred ?? {};
    if (this.delivered < position && now - at < settings.feedQuietMs) return;
    const isOverdue = now - this.startedAt > ACTIVATION_PATIENCE * settings.feedQuietMs;
    const paid = this.openDebts.filter(
      (debt) => isOverdue || roster.creditorsOf(debt).every(({ isActive }) => isActive),
    );
    // Another replica may still leave approvals to a debt that it has not yet seen settled.
    const from = Math.max(0, head - OVERLAP);
    const closing = paid.map((debt): Debt => ({ ...debt, reading: 'again', from }));
    roster.debts.settle(paid, closing);
  }

  /** So that after a crash, a long history goes on near where it was. */
  private async noteProgress(block: number, call: Call): Promise<void> {
    this.progressNotedAt = performance.now();
    for (const debt of this.openDebts.filter(({ from }) => from < block)) {
      await this.context.api.recordFromBlock(debt.id, block, call);
      debt.from = block;
    }
  }
}
