import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Subject, type Subscription } from 'rxjs';
import type { Logger } from '../../telemetry/logger.js';
import { isList, parseJsonBytes, textAt, valueAt } from '../../validation/json.js';
import { Dialects } from '../dialects.js';
import { UpstreamSocket, type Connection, type SocketEvent } from '../transport/upstream-socket.js';
import { AckState, type Frame, type HalfOpenSocket } from './ack-state.js';
import { PendingBatch, type Batch } from './pending-batch.js';
import type { Stream } from './records.js';

/** How long TCP lets the other end go on writing to a connection that we have given up. */
const HALF_OPEN_LIFETIME_MS = 15 * 60_000;
const MAX_PARKED = 1000;

interface Channel {
  topic: string;
  listenerId?: string;
  pending: PendingBatch;
  ackState?: AckState;
}

@Injectable()
export class StreamSockets {
  constructor(
    private readonly socket: UpstreamSocket,
    private readonly dialects: Dialects,
  ) {}

  /** @param main the stream that a batch is from if it does not say, as ethconnect's do not */
  create(main: Pick<Stream, 'id' | 'name'>, log: Logger): StreamSocket {
    return new StreamSocket(main, this.socket, this.dialects, log);
  }
}

/** One socket for the batches of several streams. */
export class StreamSocket {
  /** True for each connection that is made, and false when it ends. */
  readonly connections = new Subject<boolean>();
  private readonly channels = new Map<string, Channel>();
  /** A topic cannot be left, so a new stream of a known name may send before we know its id. */
  private readonly parked = new LRUCache<string, Frame>({ max: MAX_PARKED });
  private readonly topics = new Set<string>();
  private readonly halfOpen: HalfOpenSocket = {
    until: 0,
    queuesErrors: (): boolean => this.dialects.known?.name !== 'ethconnect',
    requestsByTopic: new Map(),
  };
  private subscription?: Subscription;
  private connection?: Connection;

  constructor(
    private readonly main: Pick<Stream, 'id' | 'name'>,
    private readonly socket: UpstreamSocket,
    private readonly dialects: Dialects,
    private readonly log: Logger,
  ) {}

  get isConnected(): boolean {
    return this.connection !== undefined;
  }

  connect(): void {
    this.subscription ??= this.socket
      .open({ type: 'listen', topic: this.main.name }, this.log)
      .subscribe((event) => this.handle(event));
  }

  /** Hands unacked batches back. Each stream keeps its own, in case the same ones come again. */
  disconnect(): void {
    this.subscription?.unsubscribe();
    this.subscription = undefined;
    this.lose();
  }

  end(): void {
    this.disconnect();
    for (const id of [...this.channels.keys()]) this.close({ id });
  }

  /** Makes the stream send its batch again, if another connection holds it and does not answer. */
  reclaim({ name: topic }: Stream): void {
    this.connection?.send({ type: 'error', topic, message: 'send the batch again' });
  }

  /**
   * Makes a stream's `PendingBatch`, or takes it over. `onBatch` is never called at once.
   * @param listenerId its only listener, by which ethconnect's batches are known to be from it
   */
  open(stream: Stream, onBatch: (batch: Batch) => void, listenerId?: string): PendingBatch {
    const known = this.channels.get(stream.id)?.pending;
    if (known) {
      known.onBatch = onBatch;
      return known;
    }
    const channel = { topic: stream.name, listenerId, pending: new PendingBatch(onBatch) };
    this.channels.set(stream.id, channel);
    queueMicrotask(() => this.attach(stream.id, channel));
    return channel.pending;
  }

  close({ id }: Pick<Stream, 'id'>): void {
    const channel = this.channels.get(id);
    this.channels.delete(id);
    channel?.ackState?.end();
    channel?.pending.restartClock(false);
    channel?.pending.release();
  }

  private handle(event: SocketEvent): void {
    if (event.kind === 'lost') {
      if (event.silently) {
        this.halfOpen.until = Date.now() + HALF_OPEN_LIFETIME_MS;
        this.halfOpen.requestsByTopic.clear();
      }
      this.lose();
      return;
    }
    // A batch can overtake the answer that tells us that the connection is ready.
    if (!this.connection) this.adopt(event.connection);
    if (event.kind === 'frame') this.route(event.bytes);
  }

  private adopt(connection: Connection): void {
    this.connection = connection;
    this.topics.add(this.main.name);
    for (const [id, channel] of this.channels) this.attach(id, channel);
    this.connections.next(true);
  }

  private lose(): void {
    if (!this.connection) return;
    this.connection = undefined;
    this.topics.clear();
    this.parked.clear();
    for (const channel of this.channels.values()) {
      channel.ackState?.end();
      channel.ackState = undefined;
      channel.pending.restartClock(false);
    }
    this.connections.next(false);
  }

  private attach(id: string, channel: Channel): void {
    const { connection } = this;
    if (!connection || channel.ackState || this.channels.get(id) !== channel) return;
    channel.ackState = new AckState(channel.topic, connection, this.halfOpen);
    channel.pending.restartClock(true);
    if (!this.topics.has(channel.topic)) connection.send({ type: 'listen', topic: channel.topic });
    this.topics.add(channel.topic);
    const frame = this.parked.get(id);
    this.parked.delete(id);
    if (frame) this.hand(id, frame);
  }

  private route(bytes: Buffer): void {
    const json = parseJsonBytes(bytes);
    const events = isList(json) ? json : valueAt(json, 'events');
    if (!isList(events)) {
      this.log.warn('ignoring an upstream frame that is not a batch');
      return;
    }
    const id = textAt(events[0], 'streamId') ?? this.streamOf(textAt(events[0], 'subId'));
    this.hand(id, { bytes, events, batchNumber: valueAt(json, 'batchNumber') });
  }

  private streamOf(listenerId?: string): string {
    const found = listenerId && [...this.channels].find(([, one]) => one.listenerId === listenerId);
    return found ? found[0] : this.main.id;
  }

  private hand(id: string, frame: Frame): void {
    const channel = this.channels.get(id);
    if (!channel?.ackState) this.parked.set(id, frame);
    const copy = channel?.ackState?.receive(frame);
    if (copy) channel?.pending.receive(copy);
  }
}
