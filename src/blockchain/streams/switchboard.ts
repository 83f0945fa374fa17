import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Subject, type Subscription } from 'rxjs';
import type { Logger } from '../../telemetry/logger.js';
import { isList, textAt, valueAt } from '../../validation/json.js';
import { Dialects } from '../dialects.js';
import { parseFrame } from '../transport/parse-frame.js';
import { UpstreamSocket, type Connection, type SocketEvent } from '../transport/upstream-socket.js';
import { Conversation, type Frame, type Ghost } from './conversation.js';
import { Inbox, type Batch } from './inbox.js';
import type { Stream } from './records.js';

/** How long TCP lets the other end go on writing to a connection that we have given up. */
const GHOST_LIFETIME_MS = 15 * 60_000;
const MAX_PARKED = 1000;

interface Line {
  topic: string;
  inbox: Inbox;
  conversation?: Conversation;
}

@Injectable()
export class Switchboards {
  constructor(
    private readonly socket: UpstreamSocket,
    private readonly dialects: Dialects,
  ) {}

  /** @param main the stream that a batch is from if it does not say, as ethconnect's do not */
  create(main: Stream, log: Logger): Switchboard {
    return new Switchboard(main, this.socket, this.dialects, log);
  }
}

/** One socket for the batches of several streams. */
export class Switchboard {
  /** True for each connection that is made, and false when it ends. */
  readonly connections = new Subject<boolean>();
  private readonly lines = new Map<string, Line>();
  /** A topic cannot be left, so a new stream of a known name may send before we know its id. */
  private readonly parked = new LRUCache<string, Frame>({ max: MAX_PARKED });
  private readonly topics = new Set<string>();
  private readonly ghost: Ghost = {
    until: 0,
    queuesErrors: (): boolean => this.dialects.known?.queuesErrors !== false,
    nudgesByTopic: new Map(),
  };
  private subscription?: Subscription;
  private connection?: Connection;

  constructor(
    private readonly main: Stream,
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

  /** Hands unacked batches back. Inboxes keep theirs, in case the same ones come again. */
  disconnect(): void {
    this.subscription?.unsubscribe();
    this.subscription = undefined;
    this.lose();
  }

  end(): void {
    this.disconnect();
    for (const id of [...this.lines.keys()]) this.close({ id });
  }

  /** A stream has one inbox, which this makes or takes over. `onBatch` is never called at once. */
  open(stream: Stream, onBatch: (batch: Batch) => void): Inbox {
    const known = this.lines.get(stream.id)?.inbox;
    if (known) {
      known.onBatch = onBatch;
      return known;
    }
    const line = { topic: stream.name, inbox: new Inbox(onBatch) };
    this.lines.set(stream.id, line);
    queueMicrotask(() => this.attach(stream.id, line));
    return line.inbox;
  }

  close({ id }: Pick<Stream, 'id'>): void {
    const line = this.lines.get(id);
    this.lines.delete(id);
    line?.conversation?.end();
    line?.inbox.restartClock(false);
    line?.inbox.release();
  }

  private handle(event: SocketEvent): void {
    if (event.kind === 'lost') {
      if (event.silently) {
        this.ghost.until = Date.now() + GHOST_LIFETIME_MS;
        this.ghost.nudgesByTopic.clear();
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
    for (const [id, line] of this.lines) this.attach(id, line);
    this.connections.next(true);
  }

  private lose(): void {
    if (!this.connection) return;
    this.connection = undefined;
    this.topics.clear();
    this.parked.clear();
    for (const line of this.lines.values()) {
      line.conversation?.end();
      line.conversation = undefined;
      line.inbox.restartClock(false);
    }
    this.connections.next(false);
  }

  private attach(id: string, line: Line): void {
    const { connection } = this;
    if (!connection || line.conversation || this.lines.get(id) !== line) return;
    line.conversation = new Conversation(line.topic, connection, this.ghost);
    line.inbox.restartClock(true);
    if (!this.topics.has(line.topic)) connection.send({ type: 'listen', topic: line.topic });
    this.topics.add(line.topic);
    const frame = this.parked.get(id);
    this.parked.delete(id);
    if (frame) this.hand(id, frame);
  }

  private route(bytes: Buffer): void {
    const json = parseFrame(bytes);
    const events = isList(json) ? json : valueAt(json, 'events');
    if (!isList(events)) {
      this.log.warn('ignoring an upstream frame that is not a batch');
      return;
    }
    const id = textAt(events[0], 'streamId') ?? this.main.id;
    this.hand(id, { bytes, events, batchNumber: valueAt(json, 'batchNumber') });
  }

  private hand(id: string, frame: Frame): void {
    const line = this.lines.get(id);
    if (!line?.conversation) this.parked.set(id, frame);
    const copy = line?.conversation?.receive(frame);
    if (copy) line?.inbox.receive(copy);
  }
}
