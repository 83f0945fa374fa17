import { randomUUID } from 'node:crypto';
import type { Batch } from '../blockchain/streams/event-feed.js';
import type { TokenEvent } from '../erc1155/token-events.js';

export interface Consumer {
  readonly autoack: boolean;
  /** False while it answers no pings: it is busy, or its connection is half-open. */
  readonly responsive: boolean;
  deliver(id: string, events: TokenEvent[]): void;
}

export interface RelayHooks {
  /** Never rejects. Resolves to undefined only once `signal` is aborted. */
  translate(events: unknown[], signal: AbortSignal): Promise<TokenEvent[] | undefined>;
  /** Oldest first. */
  consumers(): Consumer[];
  onFirstSend(id: string, events: TokenEvent[]): void;
  onAcked(events: TokenEvent[]): void;
  onFinished(batch: Batch): void;
}

/** What goes to core in one frame. */
interface Part {
  id: string;
  events: TokenEvent[];
  sentTo: Set<Consumer>;
}

interface Held {
  /** Its latest copy, which is the one to answer. */
  batch: Batch;
  since: number;
  translation: AbortController;
  /** Those not yet acked; empty while it is being translated. */
  parts: Part[];
}

/** One log can repeat a long `data` for thousands of items, more than one string can hold. */
const PART_SIZE = 8 * 1024 * 1024;
const EVENT_OVERHEAD = 1500;

/**
 * Carries one namespace's batches to core, one at a time, and acks a batch upstream only once
 * core has acked all of it. It does no I/O of its own.
 */
export class Relay {
  private held?: Held;
  private lastAcked?: Buffer;

  constructor(private readonly hooks: RelayHooks) {}

  /** When the batch in hand first arrived, if there is one. */
  get heldSince(): number | undefined {
    return this.held?.since;
  }

  get awaitsAck(): boolean {
    return Boolean(this.held?.parts[0]?.sentTo.size);
  }

  receive(batch: Batch): void {
    if (this.held?.batch.bytes.equals(batch.bytes)) {
      this.held.batch = batch;
    } else if (this.lastAcked?.equals(batch.bytes)) {
      batch.ack();
    } else {
      // Upstream has one batch in flight, so it has given up any that we hold: it was restarted.
      this.release();
      const translation = new AbortController();
      this.held = { batch, since: performance.now(), translation, parts: [] };
      void this.prepare(this.held);
    }
  }

  /** Late, repeated and unknown ids are ignored. */
  ack(id: string): void {
    const { held } = this;
    const part = held?.parts[0];
    if (!held || part?.id !== id) return;
    held.parts.shift();
    if (held.parts.length === 0) this.finish(held);
    this.hooks.onAcked(part.events);
    this.dispatch();
  }

  /** Sees that a consumer has the batch. To be called whenever the consumers change. */
  dispatch(): void {
    const part = this.held?.parts[0];
    const consumer = part && this.nextFor(part);
    if (!part || !consumer) return;
    consumer.deliver(part.id, part.events);
    if (part.sentTo.size === 0) this.hooks.onFirstSend(part.id, part.events);
    part.sentTo.add(consumer);
    if (consumer.autoack) this.ack(part.id);
  }

  /** Forgets the batch in hand. It is unacked, so upstream sends it again. */
  release(): void {
    this.held?.translation.abort();
    this.held = undefined;
  }

  /** The newest, since core's old connection may linger after it has made a new one. */
  private nextFor({ sentTo }: Part): Consumer | undefined {
    const all = this.hooks.consumers();
    const responsive = all.filter((consumer) => consumer.responsive);
    const eligible = responsive.length > 0 ? responsive : all;
    return eligible.some((consumer) => sentTo.has(consumer)) ? undefined : eligible.at(-1);
  }

  private async prepare(held: Held): Promise<void> {
    const events = await this.hooks.translate(held.batch.events, held.translation.signal);
    if (!events || this.held !== held) return;
    held.parts = split(events);
    if (held.parts.length === 0) this.finish(held);
    else this.dispatch();
  }

  private finish({ batch }: Held): void {
    this.held = undefined;
    this.lastAcked = batch.bytes;
    batch.ack();
    this.hooks.onFinished(batch);
  }
}

function split(events: TokenEvent[]): Part[] {
  const parts: Part[] = [];
  let size = Infinity;
  for (const event of events) {
    if (size > PART_SIZE) {
      parts.push({ id: randomUUID(), events: [], sentTo: new Set() });
      size = 0;
    }
    parts.at(-1)?.events.push(event);
    const { data, blockchain } = event.data;
    size += EVENT_OVERHEAD + data.length + (blockchain.info.uri?.length ?? 0);
  }
  return parts;
}
