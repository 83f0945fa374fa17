import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../blockchain/call.js';
import { withoutRetries } from '../../blockchain/retry.js';
import { OVERLAP } from '../../blockchain/streams/margins.js';
import { quietPeriodMs, type Stream } from '../../blockchain/streams/records.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import type { Transactions } from '../../blockchain/transactions/transactions.js';
import type { Layout } from '../../config/variables.js';
import type { NamespaceStreams } from '../../store/namespace-streams.js';
import type { PoolRegistry } from '../../store/pool-registry.js';
import type { ChainReader } from '../chain-reader.js';
import type { CursorLoop } from '../cursor-loop.js';
import type { PoolLayoutRelay } from '../pool-layout/pool-layout-relay.js';
import { plan, type LayoutState, type Step } from './plan.js';
import type { CutOver, RegistryEdits } from './registry-edits.js';

/** A few of evmconnect's polls. */
const SHORTEST_SILENCE_MS = 3000;
const DRAIN_POLL_MS = 10;
const STUCK = 'evmconnect hangs in suspending the stream of the pool layout: restart evmconnect';

/** Carries out the plans that move a namespace between the layouts. */
export class Migration {
  /** Kept for as long as the plan starts with the same step. */
  private awaited?: CutOver & { step: Step };
  private backfilledUnder?: string;
  private wasHeldUp = false;

  constructor(
    private readonly wanted: Layout | undefined,
    private readonly registry: PoolRegistry,
    private readonly edits: RegistryEdits,
    private readonly relay: PoolLayoutRelay,
    private readonly loop: CursorLoop,
    private readonly reader: ChainReader,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly transactions: Transactions,
  ) {}

  get state(): LayoutState {
    const { view, cursors, contracts } = this.registry;
    const hasBackfills =
      cursors.finished.size > 0 || cursors.all.some(({ role }) => role === 'backfill');
    return {
      hasMarker: view.marker !== undefined,
      registryRuns: !view.registry.suspended,
      hasLiveCursors: cursors.live.length > 0,
      isCaughtUp:
        !hasBackfills && contracts.every((one) => cursors.liveOf(one)?.reader === this.reader.name),
    };
  }

  /** @returns whether it changed anything, so that the state is out of date */
  async advance(call: Call): Promise<boolean> {
    const { state, wanted } = this;
    const steps = plan(state, wanted);
    const isHeldUp = wanted === 'pool' && state.hasMarker && steps.length === 0;
    if (isHeldUp && !this.wasHeldUp) call.log.info('handing back once all histories are read');
    this.wasHeldUp = isHeldUp;
    if (this.awaited?.step !== steps[0]) this.awaited = undefined;
    for (const [done, step] of steps.entries()) {
      call.signal.throwIfAborted();
      if ((await this.take(step, call)) === false) return done > 0;
      call.log.info({ step }, 'changing the event layout');
    }
    this.awaited = undefined;
    return steps.length > 0;
  }

  /** @returns false if the plan cannot go on yet */
  private async take(step: Step, call: Call): Promise<unknown> {
    const { api, edits, relay } = this;
    const { view, cursors } = this.registry;
    const { registry: stream, marker } = view;
    const once = withoutRetries(call);
    switch (step) {
      case 'awaitRegistry': {
        const { block, setAt } = await this.cutOver(step, call);
        const silentMs = Math.min(relay.pending.silentMs, performance.now() - setAt);
        return (
          relay.ackedBlock >= block ||
          silentMs >= Math.max(quietPeriodMs(stream), SHORTEST_SILENCE_MS)
        );
      }
      case 'pinStarts':
        return edits.pinStarts(await this.cutOver(step, call), once);
      case 'addMarker':
        return this.streams.createSuspended(view.names.marker, once);
      case 'backfillEverything':
        if (this.backfilledUnder !== marker?.id) await edits.backfillEverything(once);
        return (this.backfilledUnder = marker?.id);
      case 'drainRegistry':
        return this.drain(stream, call);
      case 'suspendRegistry':
        // Nothing is acked meanwhile: evmconnect would keep the ack for a batch after the next resume.
        await api.suspendStream(stream.id, once);
        relay.pending.release();
        return true;
      case 'awaitLiveCursors':
      case 'awaitLiveCursorsAtHead': {
        if (await api.isStuck(stream.id, once)) throw new Error(STUCK);
        const { block } = await this.cutOver(step, call);
        // Once the registry's stream runs, nothing would replace or serve those of another reader.
        const served = cursors.live.filter(({ reader }) => reader === this.reader.name);
        return served.every(
          ({ contract }) => (this.loop.newBlocksThrough(contract) ?? -1) >= block - 1,
        );
      }
      case 'rewindRegistry':
        return edits.rewind(await this.cutOver(step, call), once);
      case 'resumeRegistry':
        return api.resumeStream(stream.id, once);
      case 'removeLiveCursors':
        for (const cursor of cursors.live) cursors.finish(cursor);
        return this.registry.flush(once);
      case 'removeMarker':
        return marker && api.deleteStream(marker.id, once);
    }
  }

  /** No log before it may still wait for confirmations, and only a finished transaction shows that. */
  private async cutOver(step: Step, call: Call): Promise<CutOver> {
    if (this.awaited) return this.awaited;
    const isAtHead = step === 'awaitLiveCursorsAtHead';
    const confirmed = isAtHead
      ? Infinity
      : await this.transactions.lastConfirmedBlock(withoutRetries(call));
    const lastBlock = await this.reader.lastBlock(call);
    const { head = lastBlock } = this.reader;
    const block = Math.min(lastBlock + 1, Math.max(0, head - OVERLAP, confirmed + 1));
    this.awaited = { step, block, head, setAt: performance.now() };
    return this.awaited;
  }

  /**
   * evmconnect never finishes suspending a stream whose queue is full. A short batch shows room,
   * unless it is the first, which may have been waiting while the queue filled up behind it.
   */
  private async drain(stream: Stream, call: Call): Promise<boolean> {
    const { pending } = this.relay;
    const { id } = this.registry.view.marker ?? {};
    let acked = 0;
    while (pending.silentMs < quietPeriodMs(stream)) {
      const batch = pending.held;
      const streams = batch && (await this.api.listStreams(withoutRetries(call)));
      if (streams && !streams.some((one) => one.id === id)) return false;
      batch?.ack();
      await sleep(DRAIN_POLL_MS, undefined, { signal: call.signal });
      if (batch && ++acked > 1 && batch.events.length < stream.batchSize) break;
    }
    return true;
  }
}
