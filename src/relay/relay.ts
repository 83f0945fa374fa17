import { randomUUID } from 'node:crypto';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import type { AddressedLog, LogBatch, Sink } from '../events/sink.js';

export interface Consumer {
  readonly autoack: boolean;
  /** False while it answers no pings: it is busy, or its connection is half-open. */
  readonly responsive: boolean;
  deliver(id: string, events: TokenEvent[]): void;
}

/** Each is made after the one before has been acked, which bounds memory. */
export type Runs = AsyncIterable<TokenEvent[]>;

export interface RelayHooks {
  /** It never throws, and ends early only once `signal` aborts. */
  translate(logs: AddressedLog[], signal: AbortSignal): Runs;
  /** Oldest first. */
  consumers(): Consumer[];
  onFirstSend(id: string, events: TokenEvent[]): void;
  onAcked(events: TokenEvent[]): void;
}

/** What goes to core in one frame. */
interface Part {
  id: string;
  events: TokenEvent[];
  sentTo: Set<Consumer>;
  onAcked: () => void;
}

interface Queued {
  batch: LogBatch;
  signal: AbortSignal;
  resolve(isAcked: boolean): void;
  withdraw: () => void;
}

export interface InHand {
  readonly since: number;
  readonly logs: AddressedLog[];
}

interface Held extends InHand {
  queued: Queued;
  /** The one that waits for its ack; absent while the next is being translated. */
  part?: Part;
}

/** One log can repeat a long `data` for thousands of items, more than one string can hold. */
const PART_SIZE = 8 * 1024 * 1024;
const EVENT_OVERHEAD = 1500;

/**
 * Carries one namespace's batches to core, one at a time and in the order that they came, and
 * reports one as delivered only once core has acked all of it. It does no I/O of its own.
 */
export class Relay implements Sink {
  private readonly queue = new Set<Queued>();
  private held?: Held;

  constructor(private readonly hooks: RelayHooks) {}

  get inHand(): InHand | undefined {
    return this.held;
  }

  get awaitsAck(): boolean {
    return Boolean(this.held?.part?.sentTo.size);
  }

  deliver(batch: LogBatch, signal: AbortSignal): Promise<boolean> {
    if (signal.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      const withdraw = (): void => this.finish(queued, false);
      const queued = { batch, signal, resolve, withdraw };
      signal.addEventListener('abort', withdraw);
      this.queue.add(queued);
      void this.takeNext();
    });
  }

  /** Late, repeated and unknown ids are ignored. */
  ack(id: string): void {
    const { held } = this;
    const part = held?.part;
    if (!held || part?.id !== id) return;
    held.part = undefined;
    this.hooks.onAcked(part.events);
    part.onAcked();
  }

  /** Sees that a consumer has the batch in hand. To be called whenever the consumers change. */
  dispatch(): void {
    const part = this.held?.part;
    const consumer = part && this.nextFor(part);
    if (!part || !consumer) return;
    consumer.deliver(part.id, part.events);
    if (part.sentTo.size === 0) this.hooks.onFirstSend(part.id, part.events);
    part.sentTo.add(consumer);
    if (consumer.autoack) this.ack(part.id);
  }

  /** The newest, since core's old connection may linger after it has made a new one. */
  private nextFor({ sentTo }: Part): Consumer | undefined {
    const all = this.hooks.consumers();
    const responsive = all.filter((consumer) => consumer.responsive);
    const eligible = responsive.length > 0 ? responsive : all;
    return eligible.some((consumer) => sentTo.has(consumer)) ? undefined : eligible.at(-1);
  }

  private async takeNext(): Promise<void> {
    const [queued] = this.queue;
    if (this.held || !queued) return;
    const held: Held = { queued, since: performance.now(), logs: queued.batch.pick() };
    this.held = held;
    for await (const run of this.hooks.translate(held.logs, queued.signal)) {
      for (const events of split(run)) {
        // If the batch is withdrawn, no ack ever ends this.
        await new Promise<void>((onAcked) => {
          held.part = { id: randomUUID(), events, sentTo: new Set(), onAcked };
          this.dispatch();
        });
      }
    }
    if (this.held === held) this.finish(queued, true);
  }

  private finish(queued: Queued, isAcked: boolean): void {
    this.queue.delete(queued);
    queued.signal.removeEventListener('abort', queued.withdraw);
    if (this.held?.queued === queued) this.held = undefined;
    if (isAcked) queued.batch.onAcked?.();
    queued.resolve(isAcked);
    void this.takeNext();
  }
}

function split(events: TokenEvent[]): TokenEvent[][] {
  const parts: TokenEvent[][] = [];
  let size = Infinity;
  for (const event of events) {
    if (size > PART_SIZE) {
      parts.push([]);
      size = 0;
    }
    parts.at(-1)?.push(event);
    const { data, blockchain } = event.data;
    size += EVENT_OVERHEAD + data.length + (blockchain.info.uri?.length ?? 0);
  }
  return parts;
}
