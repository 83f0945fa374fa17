import type { Call } from '../../blockchain/call.js';
import type { Address } from '../../erc1155/values.js';
import { newToken } from '../../pools/notes/debt.js';
import type { NotedDebt } from '../../pools/notes/notes.js';
import type { Context } from '../context.js';
import { groupBy } from '../group-by.js';
import type { Lead } from '../lead.js';
import { CHECKPOINT_GAP, OVERLAP } from '../position.js';
import type { Scan } from '../scan.js';
import type { Scratch, Scratches } from '../scratches.js';
import { firstBlockOwed, labelsOwed } from './claims.js';
import { Reading, type Assignment, type Progress } from './reading.js';

/** A reading that has been dry for this long gives way to one that also serves newer debts. */
const SPENT_AFTER_MS = 250;
/** A take-over owes every contract at once, and each stream polls the node. */
const MAX_READINGS_AGAIN = 48;
/** For sorting debts by their length, an older head will do. */
const ROUGH_HEAD_MS = 5000;

/**
 * Pays a namespace's debts, for as long as one connection lasts. Debts of one kind and of a similar
 * length share a reading, and have two at most: the first always finishes, and the second is started
 * again as debts are added. So a thousand new pools make a few streams, and no short one waits long.
 */
export class Histories {
  /** Oldest first, each with the group that it was started for. */
  private readonly readings = new Map<Reading, string>();

  constructor(
    private readonly context: Context,
    private readonly scratches: Scratches,
    private readonly leadOf: (contract: Address) => Lead | undefined,
  ) {}

  get scans(): Scan[] {
    return this.all.flatMap(({ sources }) => sources.map(({ scan }) => scan));
  }

  /** The debts that no reading serves. */
  get waiting(): NotedDebt[] {
    const served = new Set(
      this.all.flatMap(({ assignment }) => assignment.debts.map(({ id }) => id)),
    );
    return this.context.roster.debts.all.filter(({ id }) => !served.has(id));
  }

  private get all(): Reading[] {
    return [...this.readings.keys()];
  }

  progressByDebt(): Map<string, Progress> {
    return new Map(
      this.all.flatMap(({ assignment, progress }) =>
        assignment.debts.map(({ id }) => [id, progress] as const),
      ),
    );
  }

  /** The connection has ended. The next one finds the streams, and removes them. */
  abandon(): void {
    for (const reading of this.all) {
      reading.close();
      for (const { stream } of reading.sources) this.context.board.close(stream);
    }
    this.readings.clear();
  }

  /** Settles what has been paid, and ends the readings that are of no more use. */
  async review(nodeAnswers: () => Promise<boolean>, call: Call): Promise<void> {
    for (const reading of this.all) {
      const hasItsLead = this.leadOf(reading.contract) === reading.assignment.lead;
      if (hasItsLead) await reading.review(await nodeAnswers(), call);
      if (!hasItsLead || reading.isBroken || reading.openDebts.length === 0) this.end(reading);
    }
  }

  async startWaiting(call: Call): Promise<void> {
    const { roster, probe } = this.context;
    const knownAt = performance.now();
    const ready = this.waiting.filter(
      (debt) => this.leadOf(debt.contract) && roster.creditorsOf(debt).length > 0,
    );
    if (ready.length === 0) return;
    const head = await probe.head(call, knownAt - ROUGH_HEAD_MS);
    const groups = groupBy(ready.sort(byUrgency), (debt) => this.groupOf(debt, head));
    for (const [group, debts] of groups) {
      const [, second] = this.all.filter((reading) => this.readings.get(reading) === group);
      if (second ? !second.hasEnded(SPENT_AFTER_MS) : !this.hasRoomFor(debts)) continue;
      if (second) this.end(second);
      await this.start(group, [...(second?.openDebts ?? []), ...debts], knownAt, call);
    }
  }

  private groupOf(debt: NotedDebt, head: number): string {
    const length = head - this.firstBlockOf(debt);
    const magnitude = length <= OVERLAP ? 0 : Math.floor(Math.log10(length));
    return [debt.contract, debt.lane, debt.reading, magnitude].join();
  }

  private firstBlockOf(debt: NotedDebt): number {
    const { roster, settings } = this.context;
    const blocks = roster.creditorsOf(debt).map((member) => firstBlockOwed(debt, member));
    return Math.max(settings.earliestBlock, Math.min(...blocks));
  }

  private hasRoomFor([debt]: NotedDebt[]): boolean {
    const rivals = this.all.filter(
      ({ assignment: { reading, lane } }) => reading === 'again' && lane === debt?.lane,
    );
    return debt?.reading === 'first' || rivals.length < MAX_READINGS_AGAIN;
  }

  private async start(
    group: string,
    debts: NotedDebt[],
    knownAt: number,
    call: Call,
  ): Promise<void> {
    const lead = debts[0] && this.leadOf(debts[0].contract);
    if (!debts[0] || !lead) return;
    const { contract, lane, reading: kind } = debts[0];
    const handoff = lead.handoff();
    const head = await this.context.probe.head(call, knownAt);
    const assignment = { contract, lane, reading: kind, debts, lead, handoff, head };
    const reading = new Reading(
      assignment,
      await this.createSources(assignment, call),
      this.context,
    );
    this.readings.set(reading, group);
    try {
      for (const { stream } of reading.sources)
        await this.context.api.resumeStream(stream.id, call);
    } catch (error) {
      this.end(reading);
      throw error;
    }
    call.log.info({ contract, lane, reading: kind, debts: debts.length }, 'reading history');
  }

  private async createSources(
    { contract, debts, head }: Assignment,
    call: Call,
  ): Promise<Scratch[]> {
    const owedFrom = debts.reduce((min, debt) => Math.min(min, this.firstBlockOf(debt)), Infinity);
    // From behind evmconnect's margin, so that its checkpoint shows when it has reached the head.
    const start = Math.min(owedFrom, head - CHECKPOINT_GAP - 1);
    const fromBlock = Math.max(this.context.settings.earliestBlock, start);
    const all = [...new Set(debts.flatMap(labelsOwed))];
    // In catching up, evmconnect asks the node by address only for a listener of one event.
    const kinds = head - fromBlock <= OVERLAP ? [all] : all.map((label) => [label]);
    const created: Scratch[] = [];
    try {
      for (const labels of kinds) {
        const name = `history|${newToken()}|${contract}|${labels.join('+')}`;
        created.push(await this.scratches.create({ name, contract, labels, fromBlock }, call));
      }
      return created;
    } catch (error) {
      for (const { stream } of created) this.scratches.remove(stream);
      throw error;
    }
  }

  private end(reading: Reading): void {
    reading.close();
    this.readings.delete(reading);
    for (const { stream } of reading.sources) this.scratches.remove(stream);
  }
}

/** A new pool is not active in core until its creation arrives, among its transfers. */
function byUrgency(one: NotedDebt, other: NotedDebt): number {
  const rank = ({ reading, lane }: NotedDebt): number =>
    (reading === 'first' ? 0 : 2) + (lane === 'approvals' ? 1 : 0);
  return rank(one) - rank(other);
}
