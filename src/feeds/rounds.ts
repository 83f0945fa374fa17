import { backgroundCall, type Call } from '../blockchain/call.js';
import { withoutRetries } from '../blockchain/retry.js';
import type { Stream } from '../blockchain/streams/records.js';
import type { Address } from '../erc1155/values.js';
import { layoutOf, viewOf } from '../pools/namespace-view.js';
import { messageOf } from '../validation/invalid-input.js';
import type { Context } from './context.js';
import { LeapRepair } from './contract-layout/leap-repair.js';
import type { LiveFeeds } from './contract-layout/live-feeds.js';
import { HandOver } from './hand-over/hand-over.js';
import { mayOpenLiveFeeds, rosterLeads } from './hand-over/plan.js';
import { Histories } from './history/histories.js';
import type { Lead } from './lead.js';
import type { RosterFeed } from './pool-layout/roster-feed.js';
import { Scratches } from './scratches.js';
import type { Upkeep } from './upkeep.js';

export interface Parts {
  rosterFeed: RosterFeed;
  lives: LiveFeeds;
  upkeep: Upkeep;
  /** @param notBefore a listing begun since then will do */
  listStreams(notBefore: number, call: Call): Promise<Stream[]>;
  onRosterGone(): void;
}

const ROUND_MS = 1000;
/** While new debts wait for a reading to give way, which as a rule takes a moment. */
const HURRIED = { roundMs: 100, forMs: 5000 };
const FAILURES_PER_LOG_LINE = 60;

/**
 * For as long as one connection lasts, looks at what the blockchain connector has and brings the
 * feeds into line with it. Events do not wait for a round, and no round relies on the one before.
 */
export class Rounds {
  readonly histories: Histories;
  private readonly ended = new AbortController();
  private readonly scratches: Scratches;
  private readonly handOver: HandOver;
  private readonly leaps: LeapRepair;
  private readonly failures = new Map<string, number>();
  private wake?: () => void;
  private isPoked = false;
  private endedAt = performance.now();
  private newestDebt?: { id: string; seenAt: number };
  private node?: { askedAt: number; answers: Promise<boolean> };

  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    const { signal } = this.ended;
    this.scratches = new Scratches(context, signal);
    this.handOver = new HandOver(context, parts.rosterFeed, parts.lives, this.scratches, signal);
    this.leaps = new LeapRepair(context);
    this.histories = new Histories(context, this.scratches, (contract) => this.leadOf(contract));
  }

  /** @param previous resolves when the last round of the connection before is over */
  async run(previous: Promise<void>): Promise<void> {
    await previous;
    const { creations, roster } = this.context;
    await this.attempt('start the records of creations', (c) => creations.upgrade(roster.view, c));
    while (!this.ended.signal.aborted) {
      this.isPoked = false;
      await this.attempt('read the streams', (call) => this.round(call));
      this.endedAt = performance.now();
      await this.pause();
    }
    this.histories.abandon();
  }

  poke(): void {
    this.isPoked = true;
    this.wake?.();
  }

  end(): void {
    this.ended.abort();
    this.histories.abandon();
    this.poke();
  }

  private async pause(): Promise<void> {
    if (this.isPoked) return;
    // On the full second, so that all namespaces share one listing.
    const delayMs = this.isHurried() ? HURRIED.roundMs : ROUND_MS - (Date.now() % ROUND_MS);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      setTimeout(resolve, delayMs).unref();
    });
  }

  private isHurried(): boolean {
    const ids = this.histories.waiting.map(({ id }) => id).sort();
    const id = ids.at(-1);
    if (id === undefined) return false;
    if (this.newestDebt?.id !== id) this.newestDebt = { id, seenAt: performance.now() };
    return performance.now() - this.newestDebt.seenAt < HURRIED.forMs;
  }

  private async round(call: Call): Promise<void> {
    const { roster, dialects, probe } = this.context;
    const { rosterFeed, lives } = this.parts;
    if (!(await dialects.current(call)).hasSharedListeners) return this.tend(call);

    const startedAt = performance.now();
    const streams = await this.parts.listStreams(Math.max(this.endedAt, startedAt - 50), call);
    const view = viewOf(roster.view.names, streams);
    if (view.roster?.id !== roster.view.roster.id) {
      this.parts.onRosterGone();
      return;
    }
    roster.view = { ...view, roster: view.roster };
    rosterFeed.carryHeld();
    if (view.notes || layoutOf(view) === 'contract') await roster.refresh(startedAt, call);

    this.scratches.sweep(streams.filter(({ name }) => name.startsWith(probe.prefix)));
    await lives.adopt(this.scratches, call);
    if (await this.attempt('change the event layout', (c) => this.handOver.advance(c))) {
      this.isPoked = true;
      return;
    }
    if (mayOpenLiveFeeds(this.handOver.facts)) {
      await this.attempt('start a live feed', (c) => lives.openLacking(this.scratches, c));
      await this.attempt('watch for a leap of the chain', (c) => this.leaps.follow(lives.all, c));
    }
    const nodeAnswers = (maxAgeMs: number) => () => this.nodeAnswers(maxAgeMs, call);
    await this.attempt('follow a history', (c) => this.histories.review(nodeAnswers(ROUND_MS), c));
    await this.attempt('start a history', (c) => this.histories.startWaiting(c));
    await this.attempt('note finished histories', (c) => roster.flush(c));
    await this.attempt('watch the feeds', async (c) => {
      if (view.roster?.suspended) rosterFeed.scans = [];
      else await rosterFeed.chooseScans(c);
      const scans = [...rosterFeed.scans, ...lives.all.map(({ scan }) => scan)];
      const seldom = nodeAnswers(this.context.settings.feedQuietMs / 3);
      for (const scan of [...scans, ...this.histories.scans]) await scan.watch(seldom, c);
    });
    await this.tend(call);
  }

  private async tend(call: Call): Promise<void> {
    const { rosterFeed, lives, upkeep } = this.parts;
    await upkeep.tend(this.context.roster.view.roster, rosterFeed.inbox, call);
    for (const { stream, inbox } of lives.all) await upkeep.tend(stream, inbox, call);
  }

  private leadOf(contract: Address): Lead | undefined {
    const { lives, rosterFeed } = this.parts;
    return lives.of(contract) ?? (rosterLeads(this.handOver.facts) ? rosterFeed : undefined);
  }

  private nodeAnswers(maxAgeMs: number, call: Call): Promise<boolean> {
    const now = performance.now();
    if (!this.node || now - this.node.askedAt > maxAgeMs) {
      this.node = { askedAt: now, answers: this.context.queries.nodeAnswers(call) };
    }
    return this.node.answers;
  }

  /** A failure holds up no other task, and the next round tries again. */
  private async attempt<T>(task: string, work: (call: Call) => Promise<T>): Promise<T | undefined> {
    const { signal } = this.ended;
    if (signal.aborted) return undefined;
    try {
      const outcome = await work(withoutRetries(backgroundCall(this.context.log, signal)));
      this.failures.delete(task);
      return outcome;
    } catch (error) {
      const failures = this.failures.get(task) ?? 0;
      this.failures.set(task, failures + 1);
      if (failures % FAILURES_PER_LOG_LINE === 0 && !this.ended.signal.aborted) {
        this.context.log.warn({ task, reason: messageOf(error) }, 'failed; trying until it works');
      }
      return undefined;
    }
  }
}
