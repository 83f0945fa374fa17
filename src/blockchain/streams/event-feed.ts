import { Injectable } from '@nestjs/common';
import { defer, finalize, mergeMap, type Observable } from 'rxjs';
import type { Logger } from '../../telemetry/logger.js';
import { isList, parseJson, valueAt } from '../../validation/json.js';
import { Dialects } from '../dialects.js';
import { UpstreamSocket, type Connection, type SocketEvent } from '../transport/upstream-socket.js';

export interface Batch {
  /** As received. A batch that is sent again has the same bytes; its number alone proves nothing. */
  bytes: Buffer;
  events: unknown[];
  /** Does nothing once the connection has ended or a later frame has replaced this one. */
  ack(): void;
}

export type FeedEvent = { kind: 'ready' } | { kind: 'lost' } | { kind: 'batch'; batch: Batch };

/** How long TCP lets the other end go on writing to a connection that we have given up. */
const GHOST_LIFETIME_MS = 15 * 60_000;
const NUDGE_INTERVAL_MS = 1000;
/** evmconnect closes the socket once ten answers are queued. */
const MAX_QUEUED_NUDGES = 3;

/** The batches of one stream, on a socket of its own: ethconnect's do not name their topic. */
@Injectable()
export class EventFeed {
  constructor(
    private readonly socket: UpstreamSocket,
    private readonly dialects: Dialects,
  ) {}

  /** Unsubscribing hands an unacked batch back. */
  listen(topic: string, log: Logger): Observable<FeedEvent> {
    return defer(() => {
      const conversation = new Conversation(topic, this.dialects, log);
      return this.socket.open({ type: 'listen', topic }, log).pipe(
        mergeMap((event) => conversation.handle(event)),
        finalize(() => conversation.end()),
      );
    });
  }
}

/** What may be said about a topic's batches, and when. */
class Conversation {
  private unacked?: Batch;
  private ackedAnonymously?: Buffer;
  private ghostUntil = 0;
  private nudges = 0;
  private nudgeTimer?: NodeJS.Timeout;

  constructor(
    private readonly topic: string,
    private readonly dialects: Dialects,
    private readonly log: Logger,
  ) {}

  handle(event: SocketEvent): FeedEvent[] {
    switch (event.kind) {
      case 'ready':
        this.nudgeTimer = setInterval(() => this.nudge(event.connection), NUDGE_INTERVAL_MS);
        return [{ kind: 'ready' }];
      case 'lost':
        this.end();
        if (event.silently) this.ghostUntil = Date.now() + GHOST_LIFETIME_MS;
        return [{ kind: 'lost' }];
      case 'frame':
        return this.receive(event.bytes, event.connection);
    }
  }

  end(): void {
    clearInterval(this.nudgeTimer);
    this.unacked = this.ackedAnonymously = undefined;
    this.nudges = 0;
  }

  private receive(bytes: Buffer, connection: Connection): FeedEvent[] {
    const frame = parseJson(bytes.toString());
    const batchNumber = valueAt(frame, 'batchNumber');
    const events = isList(frame) ? frame : valueAt(frame, 'events');
    if (!isList(events)) {
      this.log.warn('ignoring an upstream frame that is not a batch');
      return [];
    }
    if (this.ackedAnonymously?.equals(bytes)) {
      // Our ack either missed this copy or has answered it. A second one could ack the next batch.
      connection.drop();
      return [];
    }

    const batch: Batch = {
      bytes,
      events,
      ack: () => {
        if (this.unacked !== batch) return;
        this.unacked = undefined;
        this.ackedAnonymously = batchNumber === undefined ? bytes : undefined;
        this.nudgeTimer?.refresh();
        connection.send({ type: 'ack', topic: this.topic, batchNumber });
      },
    };
    this.unacked = batch;
    this.nudges = 0;
    return [{ kind: 'batch', batch }];
  }

  /**
   * Neither connector pings or times out, so a half-open connection of ours still takes its turn
   * of batches and keeps them. An `error` from this one makes the stream try again.
   */
  private nudge(connection: Connection): void {
    if (this.unacked || Date.now() > this.ghostUntil) return;
    if (this.dialects.known?.queuesErrors !== false && this.nudges++ >= MAX_QUEUED_NUDGES) return;
    connection.send({ type: 'error', topic: this.topic, message: 'send the batch again' });
  }
}
