import { backgroundCall, type Call } from '../../../blockchain/call.js';
import { persist } from '../../../blockchain/retry.js';
import { drainAndDelete } from '../../../blockchain/streams/drain-and-delete.js';
import type { Listener, ListenerSpec, Stream } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../../blockchain/streams/stream-socket.js';
import { newToken } from '../../../store/cursor.js';
import type { NamespaceStreams } from '../../../store/namespace-streams.js';

export interface OwnStream {
  stream: Stream;
  listener: Listener;
}

/** For so long, a listing from before a stream went may still be in use. */
const LISTING_LIFETIME_MS = 5000;

/** Makes streams of one listener, and removes streams. */
export class TemporaryStreams {
  /** evmconnect never forgets a topic, so names are used again; but never another replica's. */
  private readonly token = newToken();
  private readonly names = new Set<string>();
  private readonly removals = new Map<string, Promise<unknown>>();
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
  async create(spec: ListenerSpec, call: Call): Promise<OwnStream> {
    let slot = 0;
    while (this.names.has(this.nameOf(slot))) slot++;
    const name = this.nameOf(slot);
    this.names.add(name);
    let stream: Stream | undefined;
    try {
      // If an earlier attempt has made it without our knowing, this finds it.
      stream = await this.streams.createSuspended(name, call);
      return { stream, listener: await this.api.createListener(stream.id, spec, call) };
    } catch (error) {
      if (stream) this.remove(stream);
      else this.names.delete(name);
      throw error;
    }
  }

  isLeaving({ id }: Stream): boolean {
    return this.removals.has(id);
  }

  /** Any stream of one listener. It goes in the background, and takes its queued events with it. */
  remove(stream: Stream): void {
    if (this.isLeaving(stream)) return;
    const call = backgroundCall(this.lifetime.log, this.lifetime.signal);
    const removal = persist('remove a stream', call, (attempt) =>
      drainAndDelete(stream, this.api, this.socket, attempt, call.signal),
    ).then(() => {
      this.socket.close(stream);
      this.names.delete(stream.name);
      setTimeout(() => this.removals.delete(stream.id), LISTING_LIFETIME_MS).unref();
    });
    this.removals.set(stream.id, removal);
  }

  /** Resolves once the removals that are under way have ended. */
  async settled(): Promise<void> {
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
      if (isOld || (!before && stream.name.startsWith(this.prefix))) this.remove(stream);
    }
  }

  private nameOf(slot: number): string {
    return `${this.prefix}${this.token}-${slot}`;
  }
}
