import { backgroundCall, type Call } from '../../../blockchain/call.js';
import { persist } from '../../../blockchain/retry.js';
import { drain } from '../../../blockchain/streams/drain.js';
import type {
  BlockListenerSpec,
  Listener,
  ListenerSpec,
  Stream,
} from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../../blockchain/streams/stream-socket.js';
import type { NamespaceStreams } from '../../../store/namespace-streams.js';
import { randomTag } from '../../../store/record-codecs.js';

type Spec = ListenerSpec | BlockListenerSpec;

export interface OwnStream {
  stream: Stream;
  listener: Listener;
}

/** For so long, a listing from before a stream went may still be in use. */
const LISTING_LIFETIME_MS = 5000;
/** On LevelDB, deleting a stream reads every listener there is. The dearer that is, the longer a spare is kept. */
const SPARE = { leastMs: 2000, mostMs: 60_000, deletions: 20 };

/** Lends each read a stream of its own, and empties it afterwards, to be used again or deleted. */
export class TemporaryStreams {
  /** evmconnect never forgets a topic, so names are used again; but never another replica's. */
  private readonly tag = randomTag();
  private readonly names = new Set<string>();
  /** Of the streams that it has made, by their ids. */
  private readonly listenerIds = new Map<string, string[]>();
  private readonly removals = new Map<string, Promise<void>>();
  /** Without listeners, each with the timer of its deletion. */
  private readonly spares = new Map<Stream, NodeJS.Timeout>();
  private spareMs = SPARE.leastMs;
  private firstSeen?: Map<string, number>;

  /** @param lifetime ends the removals that are under way */
  constructor(
    private readonly prefix: string,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly socket: StreamSocket,
    private readonly lifetime: Call,
  ) {}

  /** It is suspended, so that it cannot run before it is complete. */
  async create(spec: Spec, call: Call): Promise<OwnStream> {
    return this.withListener(await this.createStream(call), spec, call);
  }

  /** As `create`, but it may be a spare one, which runs already. */
  async obtain(spec: Spec, call: Call): Promise<OwnStream> {
    return this.withListener(this.takeSpare() ?? (await this.createStream(call)), spec, call);
  }

  async addListener({ id }: Stream, spec: Spec, call: Call): Promise<Listener> {
    const known = this.listenerIds.get(id);
    // If this fails, it may have been made all the same.
    this.listenerIds.delete(id);
    const listener = await this.api.createListener(id, spec, call);
    if (known) this.listenerIds.set(id, [listener.id, ...known]);
    return listener;
  }

  isLeaving({ id }: Stream): boolean {
    return this.removals.has(id);
  }

  /** Any stream. It takes its queued events with it. Never rejects. */
  async remove(stream: Stream): Promise<void> {
    if (this.isLeaving(stream)) return this.removals.get(stream.id);
    const removal = this.drained(stream, (call) => this.delete(stream, call));
    this.removals.set(stream.id, removal);
    await removal;
    this.names.delete(stream.name);
    setTimeout(() => this.removals.delete(stream.id), LISTING_LIFETIME_MS).unref();
  }

  /** The first is gone before any other goes. */
  async removeInOrder([first, ...others]: Stream[]): Promise<void> {
    if (first) await this.remove(first);
    await Promise.all(others.map((stream) => this.remove(stream)));
  }

  /**
   * For one in which nothing is held up. Unless another read wants it soon, it is removed. It goes
   * on running: a suspended stream would miss blocks, and then never confirm the logs before them.
   */
  async recycle(used: Stream): Promise<void> {
    const stream = { ...used, suspended: false };
    const emptying = this.drained(stream);
    this.removals.set(stream.id, emptying);
    await emptying;
    this.removals.delete(stream.id);
    this.listenerIds.set(stream.id, []);
    const timer = setTimeout(() => {
      this.spares.delete(stream);
      void this.remove(stream);
    }, this.spareMs);
    this.spares.set(stream, timer.unref());
  }

  /** Resolves once the streams that are no longer in use are gone. */
  async settled(): Promise<void> {
    await Promise.all(this.removals.values());
    for (let spare; (spare = this.takeSpare());) void this.remove(spare);
    await Promise.all(this.removals.values());
  }

  /**
   * Removes those of `listed` that a crash has left: at once the first time, and later only once a
   * read would be over. If one is of a replica that is still at work, that finds it gone and starts again.
   */
  sweep(listed: Stream[], quietMs: number): void {
    const [now, before] = [performance.now(), this.firstSeen];
    const strangers = listed.filter(({ name }) => !this.names.has(name));
    this.firstSeen = new Map(strangers.map(({ id }) => [id, before?.get(id) ?? now]));
    for (const stream of strangers) {
      const isOld = now - (before?.get(stream.id) ?? now) > 2 * quietMs + LISTING_LIFETIME_MS;
      if (isOld || (!before && stream.name.startsWith(this.prefix))) void this.remove(stream);
    }
  }

  private async withListener(stream: Stream, spec: Spec, call: Call): Promise<OwnStream> {
    try {
      this.listenerIds.set(stream.id, []);
      return { stream, listener: await this.addListener(stream, spec, call) };
    } catch (error) {
      void this.remove(stream);
      throw error;
    }
  }

  private async createStream(call: Call): Promise<Stream> {
    let slot = 0;
    while (this.names.has(this.nameOf(slot))) slot++;
    const name = this.nameOf(slot);
    this.names.add(name);
    // If an earlier attempt has made it without our knowing, this finds it.
    return this.streams.createSuspended(name, call).catch((error: unknown) => {
      this.names.delete(name);
      throw error;
    });
  }

  private async delete({ id }: Stream, call: Call): Promise<void> {
    const startedAt = performance.now();
    await this.api.deleteStream(id, call);
    const worthMs = SPARE.deletions * (performance.now() - startedAt);
    this.spareMs = Math.min(Math.max(worthMs, SPARE.leastMs), SPARE.mostMs);
  }

  private takeSpare(): Stream | undefined {
    const [stream] = this.spares.keys();
    if (!stream) return undefined;
    clearTimeout(this.spares.get(stream));
    this.spares.delete(stream);
    return stream;
  }

  /** Empties a stream and then runs `finish`, until both have worked. */
  private async drained(stream: Stream, finish?: (call: Call) => Promise<void>): Promise<void> {
    const call = backgroundCall(this.lifetime.log, this.lifetime.signal);
    const listenerIds = this.listenerIds.get(stream.id);
    this.listenerIds.delete(stream.id);
    await persist('remove a stream', call, async (attempt) => {
      await drain(stream, listenerIds, this.api, this.socket, attempt);
      await finish?.(attempt);
    });
    this.socket.close(stream);
  }

  private nameOf(slot: number): string {
    return `${this.prefix}${this.tag}-${slot}`;
  }
}
