import type { Connection } from '../transport/upstream-socket.js';
import type { Copy } from './pending-batch.js';

export interface Frame {
  bytes: Buffer;
  events: unknown[];
  /** Only evmconnect numbers its batches. */
  batchNumber: unknown;
}

/** An earlier connection of ours, which the other end may still take to be open. */
export interface HalfOpenSocket {
  until: number;
  /** Whether an `error` command that finds no batch in flight is kept for the next one. */
  queuesErrors(): boolean;
  /** Since each topic's last batch. A topic's queue of answers outlasts our connections. */
  requestsByTopic: Map<string, number>;
}

const REDELIVERY_INTERVAL_MS = 1000;
/** evmconnect closes the socket once ten answers are queued. */
const MAX_QUEUED_REQUESTS = 3;

/** What may be said about one topic's batches on one connection, and when. */
export class AckState {
  private unacked?: Copy;
  private ackedAnonymously?: Buffer;
  private readonly redeliveryTimer?: NodeJS.Timeout;

  constructor(
    private readonly topic: string,
    private readonly connection: Connection,
    private readonly halfOpen: HalfOpenSocket,
  ) {
    if (Date.now() > halfOpen.until) return;
    this.redeliveryTimer = setInterval(() => this.requestRedelivery(), REDELIVERY_INTERVAL_MS);
  }

  end(): void {
    clearInterval(this.redeliveryTimer);
    this.unacked = undefined;
  }

  receive({ bytes, events, batchNumber }: Frame): Copy | undefined {
    if (this.ackedAnonymously?.equals(bytes)) {
      // Our ack either missed this copy or has answered it. A second one could ack the next batch.
      this.connection.drop();
      return undefined;
    }
    const ack = (): void => {
      if (this.unacked?.ack !== ack) return;
      this.unacked = undefined;
      this.ackedAnonymously = batchNumber === undefined ? bytes : undefined;
      this.redeliveryTimer?.refresh();
      this.connection.send({ type: 'ack', topic: this.topic, batchNumber });
    };
    this.halfOpen.requestsByTopic.delete(this.topic);
    return (this.unacked = { bytes, events, isFirst: batchNumber === 1, ack });
  }

  /**
   * Neither connector pings or times out, so a half-open connection of ours still takes its turn
   * of batches and keeps them. An `error` from this one makes the stream try again.
   */
  private requestRedelivery(): void {
    if (this.unacked || Date.now() > this.halfOpen.until) return;
    const requests = this.halfOpen.requestsByTopic.get(this.topic) ?? 0;
    if (this.halfOpen.queuesErrors() && requests >= MAX_QUEUED_REQUESTS) return;
    this.halfOpen.requestsByTopic.set(this.topic, requests + 1);
    this.connection.send({ type: 'error', topic: this.topic, message: 'send the batch again' });
  }
}
