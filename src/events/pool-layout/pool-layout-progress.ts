import type { Call } from '../../blockchain/call.js';
import type { StreamApi } from '../../blockchain/streams/stream-api.js';
import type { Stream } from '../../blockchain/streams/records.js';
import type { ChainWatch } from '../readers/streams/chain-watch.js';
import { Scan } from '../readers/streams/scan.js';
import type { PoolLayoutRelay } from './pool-layout-relay.js';

/** The newest are the likeliest to be catching up, and any of them shows a stream that is stuck. */
const WATCHED_LISTENERS = 25;

/** How far the stream of the `pool` layout has come, judged by some of its listeners. */
export class PoolLayoutProgress {
  scans: Scan[] = [];
  private lookedAt = performance.now();

  constructor(
    private readonly relay: PoolLayoutRelay,
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    private readonly quietMs: number,
  ) {}

  /** The block up to which it has delivered, as far as can be told. */
  get through(): number {
    const { relay, scans, quietMs } = this;
    if (scans.length === 0 || scans.some(({ catchingUp }) => catchingUp)) return -1;
    const scanned = Math.min(...scans.map((scan) => scan.before(quietMs).block));
    return Math.max(relay.ackedBlock - 1, relay.pending.silentMs >= quietMs ? scanned : -1);
  }

  /** A listener that is not catching up scans together with all others of its stream. */
  stallFor(listenerIds: string[]): string | undefined {
    return this.scans.find(
      ({ stall, catchingUp, listener }) =>
        stall && (!catchingUp || listenerIds.includes(listener.id)),
    )?.stall;
  }

  /** Cheap enough for every second. */
  async watch(stream: Stream, call: Call): Promise<void> {
    const intervalMs = this.quietMs / 3;
    if (stream.suspended) this.scans = [];
    if (stream.suspended || performance.now() - this.lookedAt < intervalMs) return;
    this.lookedAt = performance.now();
    const newest = await this.api.listListeners(stream.id, call, WATCHED_LISTENERS);
    const known = new Map(this.scans.map((scan) => [scan.listener.id, scan]));
    this.scans = newest.map(
      (one) => known.get(one.id) ?? new Scan(one, this.api, this.chain, this.quietMs),
    );
    for (const scan of this.scans) await scan.look(intervalMs / 2, call);
  }
}
