/** One sending of a batch. */
export interface Copy {
  /** A batch that is sent again has the same bytes; its number alone proves nothing. */
  bytes: Buffer;
  events: unknown[];
  /** On evmconnect: its stream has had no ack since it was started. */
  isFirst: boolean;
  /** Does nothing once the connection has ended or a later frame has replaced this one. */
  ack: () => void;
}

export interface Batch extends Pick<Copy, 'events' | 'isFirst'> {
  /** Aborts when the batch is no longer in hand. */
  signal: AbortSignal;
  ack(): void;
}

/** One stream's batches, each handed on once however often it is sent, also across connections. */
export class PendingBatch {
  /** How often its connection has ended. */
  disconnects = 0;
  /** `copy` is the latest, which is the one to answer. */
  private inHand?: { batch: Batch; copy: Copy; released: AbortController };
  private lastAcked?: Buffer;
  private activeAt?: number;

  constructor(public onBatch: (batch: Batch) => void) {}

  get held(): Batch | undefined {
    return this.inHand?.batch;
  }

  /** For how long the stream has been free to send, and has not. */
  get silentMs(): number {
    return this.inHand || this.activeAt === undefined ? 0 : performance.now() - this.activeAt;
  }

  /** Silence counts from now; or, without a connection, not at all. */
  restartClock(isConnected = this.activeAt !== undefined): void {
    if (!isConnected) this.disconnects++;
    this.activeAt = isConnected ? performance.now() : undefined;
  }

  receive(copy: Copy): void {
    this.restartClock();
    if (this.inHand?.copy.bytes.equals(copy.bytes)) this.inHand.copy = copy;
    else if (this.lastAcked?.equals(copy.bytes)) copy.ack();
    else this.onBatch(this.hold(copy));
  }

  /** Forgets the batch in hand. It is unacked, so a stream that runs sends it again. */
  release(): void {
    const held = this.inHand;
    this.inHand = undefined;
    held?.released.abort(RELEASED);
  }

  private hold(copy: Copy): Batch {
    // A stream has one batch in flight, so it has given up any that we hold: it was restarted.
    this.release();
    const released = new AbortController();
    const ack = (): void => {
      if (this.inHand !== held) return;
      this.lastAcked = held.copy.bytes;
      held.copy.ack();
      this.release();
      this.restartClock();
    };
    const { signal } = released;
    const batch = { events: copy.events, isFirst: copy.isFirst, signal, ack };
    const held = (this.inHand = { batch, copy, released });
    return batch;
  }
}

/** Made once: the default reason costs a stack trace for each batch. */
const RELEASED = new Error('the batch is no longer in hand');
