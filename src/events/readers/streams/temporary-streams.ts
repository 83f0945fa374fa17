import { persist, type Call } from '../../../blockchain/call.js';
import type { Batch } from '../../../blockchain/streams/pending-batch.js';
import {
  quietPeriodMs,
  type Listener,
  type ListenerSpec,
  type Stream,
} from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../../blockchain/streams/stream-socket.js';
import { waitUntil } from '../../../plumbing/waiting.js';
import type { NamespaceStreams } from '../../../store/namespace-streams.js';
import { randomTag } from '../../../store/record-codecs.js';
import { textAt } from '../../../validation/json.js';

export interface OwnStream {
  stream: Stream;
  listener: Listener;
}

/** For so long, a listing from before a stream went may still be in use. */
const LISTING_LIFETIME_MS = 5000;

/** Lends each read a stream of its own, and deletes it afterwards. */
export class TemporaryStreams {
  /** evmconnect never forgets a topic, so names are used again; but never another replica's. */
  private readonly tag = randomTag();
  private readonly names = new Set<string>();

  private readonly removals = new Map<string, Promise<void>>();

  private firstSeen?: Map<string, number>;

  /** @param lifetime ends the removals that are under way */
  constructor(
    private readonly prefix: string,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    readonly socket: StreamSocket,
    private readonly lifetime: Call,
  ) {}

  /** It is suspended, so that it cannot run before it is complete. */
  async create(spec: ListenerSpec, call: Call): Promise<OwnStream> {
    const stream = await this.createStream(call);
    try {
      return { stream, listener: await this.api.createListener(stream.id, spec, call) };
    } catch (error) {
      void this.remove(stream);
      throw error;
    }
  }

  async resume({ id, suspended }: Stream, call: Call): Promise<void> {
    if (suspended) await this.api.resumeStream(id, call);
  }

  isLeaving({ id }: Stream): boolean {
    return this.removals.has(id);
  }

  /** Any stream. It takes its queued events with it. Never rejects. */
  async remove(stream: Stream): Promise<void> {
    if (this.isLeaving(stream)) return this.removals.get(stream.id);
    const removal = persist('remove a stream', this.lifetime, async (attempt) => {
      await this.drain(stream, attempt);
      await this.api.deleteStream(stream.id, attempt);
    });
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

  /** Resolves once the streams that are no longer in use are gone. */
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
      if (isOld || (!before && stream.name.startsWith(this.prefix))) void this.remove(stream);
    }
  }

  private async createStream(call: Call): Promise<Stream> {
    let name = `${this.prefix}${this.tag}-0`;
    for (let slot = 1; this.names.has(name); slot++) name = `${this.prefix}${this.tag}-${slot}`;
    this.names.add(name);
    // If an earlier attempt has made it without our knowing, this finds it.
    return this.streams.createSuspended(name, call).catch((error: unknown) => {
      this.names.delete(name);
      throw error;
    });
  }

  /** Deletes its listeners and its queued events. evmconnect never finishes deleting one whose queue is full. */
  private async drain(stream: Stream, call: Call): Promise<void> {
    const deleted = new Set<string>();
    const sendersOf = ({ events }: Batch): string[] =>
      events.flatMap((one) => textAt(one, 'subId') ?? []).filter((id) => !deleted.has(id));
    const remove = async (ids: string[]): Promise<void> => {
      for (const id of new Set(ids))
        await this.api.deleteListener(id, call).then(() => deleted.add(id));
    };
    await remove((await this.api.listListeners(stream.id, call)).map(({ id }) => id));
    call.signal.throwIfAborted();
    const pending = this.socket.open(stream, (batch) => {
      if (sendersOf(batch).length === 0) batch.ack();
    });
    pending.restartClock();
    await waitUntil(async () => {
      const { held } = pending;
      // Another replica may have given it a listener since. That must be gone before it misses a batch.
      if (held) await remove(sendersOf(held));
      held?.ack();
      return pending.silentMs >= quietPeriodMs(stream);
    }, call);
    this.socket.close(stream);
  }
}
