import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Call } from '../../blockchain/call.js';
import { HeadProbe } from '../../blockchain/streams/head-probe.js';
import type { Stream } from '../../blockchain/streams/records.js';
import { StreamApi } from '../../blockchain/streams/stream-api.js';
import { CREATION_LABELS, type Label } from '../../erc1155/contract-abi.js';
import { OpenCursors, type OpenPool } from '../../events/cursors/open-cursors.js';
import { resumePointIn } from '../../events/cursors/resume-point.js';
import { Readers } from '../../events/readers/readers.js';
import { earlierStreamsOf } from '../../events/take-over/earlier-formats.js';
import { waitUntil } from '../../plumbing/waiting.js';
import { CreationRecords, type KnownCreations } from '../../store/creation-records.js';
import type { Namespace } from '../../store/namespace-view.js';
import { PoolListeners, type ListenerSet } from '../../store/pool-listeners.js';
import { subscriptionKeyOf, type Subscription } from '../../store/subscriptions.js';

const POOLS_AT_ONCE = 4;
/** At a stream's first ack, evmconnect drops the backlog of each listener that had no event in that batch. */
const WHOLE_BACKLOG = { batchSize: 10_000, batchTimeoutMs: 5000 };
/** firefly-tokens-erc1155 sets these at its start. A change would restart the stream, and lose events. */
const OLD_BATCHING = { batchSize: 50, batchTimeoutMs: 500 };
const NEXT_BLOCK_MS = 15_000;
const HEAD_POLL_MS = 1000;
const HANGS = 'evmconnect hangs in stopping a stream: restart it, and run this again';

interface Job {
  view: Namespace;
  /** A connector that was put back first has made these, and would read its whole past with them. */
  existing: Map<string, ListenerSet>;
  cursors: OpenCursors;
  creations: KnownCreations;
  head: number;
  call: Call;
}

/**
 * Leaves a namespace as firefly-tokens-erc1155 and formats 1 to 3 expect it: five listeners for
 * each pool, on a stream that runs. `TakeOver` says why it is safe to interrupt and to run by mistake.
 */
@Injectable()
export class HandBack {
  constructor(
    private readonly api: StreamApi,
    private readonly probe: HeadProbe,
    private readonly listeners: PoolListeners,
    private readonly creations: CreationRecords,
    private readonly readers: Readers,
  ) {}

  /** @returns how many pools it has handed back, or undefined if there was nothing to do */
  async run(view: Namespace, call: Call): Promise<number | undefined> {
    const list = view.records;
    // With a marker, formats 2 and 3 read by themselves, and listeners would reorder approvals.
    if (!list || earlierStreamsOf(view).marker) return undefined;
    await list.reload(call);
    const cursors = new OpenCursors(list);
    const pools = cursors.contracts.flatMap((contract) => cursors.on(contract).subscriptions);
    if (pools.length === 0 && !view.main.suspended) return undefined;

    // One that core has not taken up gets no listeners, and stays for a later take-over.
    const read = [...cursors.needless, ...cursors.records.map(({ record }) => record)];
    const creations = await this.creations.read(view.namespace, call);
    const existing = await this.listeners.list(view.main, call);
    const job = { view, existing, cursors, creations, head: await this.probe.head(call), call };
    await this.writeListeners(pools, job);
    const batching = existing.size > 0 ? WHOLE_BACKLOG : OLD_BATCHING;
    await this.start(view.main, batching, call).catch(async (error: unknown) => {
      throw (await this.api.isStuck(view.main.id, call)) ? new Error(HANGS) : error;
    });
    const own = [...view.live, ...view.temporary];
    if (own[0])
      await this.readers.withStreams(own[0], call, (streams) => streams.removeInOrder(own));
    await list.remove(read, call);
    return pools.filter(({ owner }) => owner.pool).length;
  }

  private async writeListeners(pools: OpenPool[], job: Job): Promise<void> {
    const { view, existing, cursors, call } = job;
    await pLimit(POOLS_AT_ONCE).map(pools, async (pool) => {
      const { transfers, freshFrom } = resumePointIn(cursors, pool, 'recheck');
      const fromBlockOf = (label: Label): number => {
        if (label === 'ApprovalForAll') return freshFrom;
        return CREATION_LABELS.includes(label) ? firstNewCreation(pool, transfers, job) : transfers;
      };
      await this.listeners.remove(existing.get(pool.key)?.listeners ?? [], call);
      await this.listeners.complete(view, { ...pool, listeners: [] }, fromBlockOf, call);
    });

    for (const set of view.main.suspended ? existing.values() : []) {
      if (cursors.pool(set.key) || !mayRepeatCreation(set, job)) continue;
      const ofCreations = set.listeners.filter(({ label }) => CREATION_LABELS.includes(label));
      const others = set.listeners.filter((one) => !ofCreations.includes(one));
      const block = firstNewCreation(set, ofCreations[0]?.fromBlock ?? 0, job);
      await this.listeners.remove(ofCreations, call);
      await this.listeners.complete(view, { ...set, listeners: others }, () => block, call);
    }
  }

  /**
   * Until a resumed stream has heard of a new block, it confirms logs out of order and so drops some.
   * So it first runs without sending a batch, and the second change makes it scan again.
   */
  private async start(stream: Stream, batching: typeof OLD_BATCHING, call: Call): Promise<void> {
    const { id, name, suspended } = stream;
    const silent = { name, ...WHOLE_BACKLOG, batchTimeoutMs: 2 * NEXT_BLOCK_MS };
    await this.api.updateStream(id, silent, call);
    if (suspended) await this.api.resumeStream(id, call);
    const head = await this.probe.head(call);
    await sleep(HEAD_POLL_MS);
    const hasGrown = async (): Promise<boolean> => (await this.probe.head(call)) !== head;
    await waitUntil(hasGrown, { pollMs: HEAD_POLL_MS, timeoutMs: NEXT_BLOCK_MS - HEAD_POLL_MS });
    await this.api.updateStream(id, { name, ...batching }, call);
  }
}

/** A creation that core hears of again brings a deleted pool back, and core activates those too. */
function firstNewCreation({ owner, contract }: Subscription, from: number, job: Job): number {
  const { creations, head } = job;
  if (owner.pool) return head + 1;
  const known = Math.max(creations.firstBlock, creations.lastBlockOn(contract) + 1);
  return Math.max(from, Math.min(known, head + 1));
}

/** Any other pool that we do not know is new, and may need its creation to become active. */
function mayRepeatCreation({ owner: { pool }, contract }: ListenerSet, job: Job): boolean {
  if (!pool) return true;
  const base = job.cursors.pool(subscriptionKeyOf({}, contract))?.holder.record;
  const firstRecorded = Math.max(job.creations.firstBlock, base?.floor.transfers ?? 0);
  return job.creations.has(pool) || Number(pool.block ?? 0) < firstRecorded;
}
