import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../blockchain/call.js';
import { quietPeriodMs, type Stream } from '../../blockchain/streams/records.js';
import type { Context } from '../context.js';
import type { LiveFeeds } from '../contract-layout/live-feeds.js';
import type { RosterFeed } from '../pool-layout/roster-feed.js';
import type { Scratches } from '../scratches.js';
import { Milestone } from './milestone.js';
import { plan, type Facts, type Step } from './plan.js';
import { oweEverything, pinStarts, rewind } from './roster-edits.js';

/** A few of evmconnect's polls. */
const SHORTEST_SILENCE_MS = 3000;
const DRAIN_POLL_MS = 10;

/** Carries out the plans that move a namespace between the layouts, for one connection. */
export class HandOver {
  /** Kept from round to round, for as long as the plan starts with the same step. */
  private awaited?: { step: Step; milestone: Milestone };
  private owedUnderFlag?: string;
  private wasHeldUp = false;

  constructor(
    private readonly context: Context,
    private readonly rosterFeed: RosterFeed,
    private readonly lives: LiveFeeds,
    private readonly scratches: Scratches,
    private readonly connection: AbortSignal,
  ) {}

  get facts(): Facts {
    const { view, debts } = this.context.roster;
    return {
      isFlagged: view.flag !== undefined,
      rosterRuns: !view.roster.suspended,
      hasLiveFeeds: view.live.size > 0,
      isSettled: debts.isClear && this.lives.lacking.length === 0,
    };
  }

  /** @returns whether it changed anything, so that the facts are out of date */
  async advance(call: Call): Promise<boolean> {
    const { layout } = this.context.settings;
    const steps = plan(this.facts, layout);
    const isHeldUp = layout === 'pool' && this.facts.isFlagged && steps.length === 0;
    if (isHeldUp && !this.wasHeldUp) call.log.info('handing back once all histories are read');
    this.wasHeldUp = isHeldUp;
    if (this.awaited?.step !== steps[0]) this.awaited = undefined;
    for (const [done, step] of steps.entries()) {
      this.connection.throwIfAborted();
      if ((await this.take(step, call)) === false) return done > 0;
      call.log.info({ step }, 'changing the event layout');
    }
    this.awaited = undefined;
    return steps.length > 0;
  }

  /** @returns false if the plan cannot go on yet */
  private async take(step: Step, call: Call): Promise<unknown> {
    const { context, rosterFeed, lives } = this;
    const { api, streams, settings } = context;
    const { roster, flag, names, live } = context.roster.view;
    switch (step) {
      case 'awaitRoster': {
        const milestone = await this.milestone(step, call);
        return milestone.isPassedBy(rosterFeed.passed, rosterFeed.silentMs, enoughSilence(roster));
      }
      case 'pinStarts':
        return pinStarts(context, await this.milestone(step, call), call);
      case 'raiseFlag':
        return streams.createSuspended(names.flag, call);
      case 'oweEverything':
        if (this.owedUnderFlag !== flag?.id) await oweEverything(context, call);
        return (this.owedUnderFlag = flag?.id);
      case 'drainRoster':
        return this.drain(roster, call);
      case 'suspendRoster':
        return this.suspend(roster, call);
      case 'awaitLiveFeeds':
        if (await api.isStuck(roster.id, call)) throw new Error(STUCK);
        return this.livesHavePassed(await this.milestone(step, call), enoughSilence(roster), call);
      case 'rewindRoster': {
        const freshFrom = new Map(lives.all.map((feed) => [feed.contract, feed.freshFrom]));
        return rewind(context, await this.milestone(step, call), freshFrom, call);
      }
      case 'resumeRoster':
        return api.resumeStream(roster.id, call);
      case 'lowerFlag':
        return flag && api.deleteStream(flag.id, call);
      case 'awaitLiveFeedsAtHead':
        if (lives.all.length === 0) return false;
        return this.livesHavePassed(await this.milestone(step, call), settings.feedQuietMs, call);
      case 'removeLiveFeeds':
        for (const [contract, stream] of live) lives.remove(contract, stream, this.scratches);
        return true;
    }
  }

  private async milestone(step: Step, call: Call): Promise<Milestone> {
    const kind = step === 'awaitLiveFeedsAtHead' ? 'atHead' : 'confirmed';
    this.awaited ??= { step, milestone: await Milestone[kind](this.context, call) };
    return this.awaited.milestone;
  }

  private async livesHavePassed(
    milestone: Milestone,
    enoughSilenceMs: number,
    call: Call,
  ): Promise<boolean> {
    for (const feed of this.lives.all) {
      if (milestone.isPassedBy(feed.acked, 0, Infinity)) continue;
      if (await feed.isBehind(milestone.head, [], call)) return false;
      if (!milestone.isPassedBy(feed.acked, feed.silentMs, enoughSilenceMs)) return false;
    }
    return true;
  }

  /** evmconnect never finishes suspending a stream whose queue is full. A short batch shows room. */
  private async drain(roster: Stream, call: Call): Promise<boolean> {
    const { inbox } = this.rosterFeed;
    while (inbox.silentMs < quietPeriodMs(roster)) {
      const batch = inbox.held;
      if (batch && !(await this.isStillFlagged(call))) return false;
      batch?.ack();
      await sleep(DRAIN_POLL_MS, undefined, { signal: this.connection });
      if (batch && batch.events.length < roster.batchSize) break;
    }
    return true;
  }

  private async isStillFlagged(call: Call): Promise<boolean> {
    const { id } = this.context.roster.view.flag ?? {};
    return (await this.context.api.listStreams(call)).some((stream) => stream.id === id);
  }

  /** Nothing is acked meanwhile: evmconnect would keep the ack for a batch after the next resume. */
  private async suspend(roster: Stream, call: Call): Promise<void> {
    await this.context.api.suspendStream(roster.id, call);
    this.rosterFeed.inbox.release();
  }
}

const STUCK = 'evmconnect hangs in suspending the stream of the pool layout: restart evmconnect';

function enoughSilence(stream: Stream): number {
  return Math.max(quietPeriodMs(stream), SHORTEST_SILENCE_MS);
}
