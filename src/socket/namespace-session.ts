import { setTimeout as sleep } from 'node:timers/promises';
import type { Subscription } from 'rxjs';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { persist, withoutRetries } from '../blockchain/retry.js';
import type { EventFeed, FeedEvent } from '../blockchain/streams/event-feed.js';
import type { Stream } from '../blockchain/streams/stream-api.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import type { LateAckWatch } from '../feeds/late-ack-watch.js';
import type { NamespaceStreams } from '../pools/namespace-streams.js';
import { Relay } from '../relay/relay.js';
import type { Translator } from '../relay/translator.js';
import type { Logger } from '../telemetry/logger.js';
import { InvalidInput, messageOf } from '../validation/invalid-input.js';
import { Audience } from './audience.js';
import type { Role } from './client-frame.js';
import type { Client } from './client.js';

export interface SessionServices {
  streams: NamespaceStreams;
  feed: EventFeed;
  translator: Translator;
  lateAcks: LateAckWatch;
  onStarted(session: NamespaceSession): void;
  onAcked(events: TokenEvent[]): void;
}

/** Allows for the network and for a busy blockchain connector. */
const QUIET_MARGIN_MS = 500;

/** How long a stream must be silent before it is certain that nothing waits in it. */
export function quietPeriodMs({ redeliveryDelayMs, batchTimeoutMs }: Stream): number {
  return redeliveryDelayMs + batchTimeoutMs + QUIET_MARGIN_MS;
}

/**
 * One namespace, from its first client's `start` until its last client leaves. It listens upstream
 * only while a consumer is present, so a replica without core never takes a batch.
 */
export class NamespaceSession {
  readonly audience: Audience;
  /** Consumers that wait for the stream, and whether each acks automatically. */
  private readonly waiting = new Map<Client, boolean>();
  private readonly relay: Relay;
  private readonly ended = new AbortController();
  private stream?: Stream;
  private listening?: Subscription;
  private lastActivity?: number;
  private checking = false;
  private retuning = false;
  private draining = false;
  private highestBlock = 0;

  constructor(
    readonly namespace: string,
    private readonly services: SessionServices,
    private readonly log: Logger,
  ) {
    this.audience = new Audience(namespace);
    this.relay = new Relay({
      translate: (events, signal) =>
        services.translator.translate(namespace, events, backgroundCall(log, signal)),
      consumers: () => (this.draining ? [] : this.audience.consumers()),
      onFirstSend: (id, events) => this.audience.copyToTaps(id, events),
      onAcked: (events) => this.acked(events),
      onFinished: ({ events }) => {
        this.noteActivity();
        void services.lateAcks.check(namespace, events.at(-1), this.newCall());
      },
    });
  }

  get isEmpty(): boolean {
    return this.waiting.size === 0 && this.audience.isEmpty;
  }

  get isListening(): boolean {
    return this.lastActivity !== undefined;
  }

  get unackedMs(): number {
    const { heldSince } = this.relay;
    return heldSince === undefined ? 0 : performance.now() - heldSince;
  }

  /** The latest block of which core has acked an event in this session. */
  get highestAckedBlock(): number {
    return this.highestBlock;
  }

  /** For work that is pointless once the session has ended. */
  newCall(): Call {
    return backgroundCall(this.log, this.ended.signal);
  }

  join(client: Client, role: Role): void {
    if (role.kind === 'tap') {
      this.waiting.delete(client);
      this.audience.addTap(client, role.wants);
      this.review();
    } else {
      this.waiting.set(client, role.autoack);
      void this.checkStream();
    }
  }

  leave(client: Client): void {
    this.waiting.delete(client);
    this.audience.remove(client);
    this.review();
  }

  ack(client: Client, id: string): void {
    if (this.audience.isConsumer(client)) this.relay.ack(id);
  }

  /** Brings the upstream socket and the batch in hand into line with the clients there are. */
  review(): void {
    if (!this.audience.hasPresentConsumer) {
      this.stopListening();
    } else if (this.stream && !this.draining) {
      this.listening ??= this.services.feed
        .listen(this.stream.name, this.log)
        .subscribe((event) => this.handle(event));
    }
    // A silent consumer keeps its batch, so that its ack still counts when it comes.
    if (this.audience.consumers().length === 0) this.relay.release();
    this.relay.dispatch();
  }

  /** Sends core nothing more, but still takes its ack. @returns whether one is outstanding */
  drain(): boolean {
    this.draining = true;
    return this.relay.awaitsAck;
  }

  end(): void {
    this.ended.abort();
    this.stopListening();
    this.relay.release();
  }

  /**
   * Makes a change that restarts `stream`, at a moment when no events wait in it.
   * @returns false, having changed nothing, if `signal` aborts first
   */
  async restartWhenQuiet(
    stream: Stream,
    signal: AbortSignal,
    change: () => Promise<unknown>,
  ): Promise<boolean> {
    while (!signal.aborted) {
      const idleSince = this.relay.heldSince === undefined ? this.lastActivity : undefined;
      const quietMs = idleSince === undefined ? 0 : performance.now() - idleSince;
      if (quietMs >= quietPeriodMs(stream)) {
        // A restarted stream scans again, so its silence counts only from the end of the change.
        this.noteActivity();
        await change().finally(() => this.noteActivity());
        return true;
      }
      await sleep(quietPeriodMs(stream) - quietMs, undefined, { signal }).catch(() => undefined);
    }
    return false;
  }

  private handle(event: FeedEvent): void {
    this.lastActivity = event.kind === 'lost' ? undefined : performance.now();
    if (event.kind === 'batch') this.relay.receive(event.batch);
    if (event.kind === 'ready') void this.checkStream();
  }

  private acked(events: TokenEvent[]): void {
    const block = Number(events.at(-1)?.data.blockchain.info.blockNumber);
    this.highestBlock = Math.max(this.highestBlock, block);
    this.services.onAcked(events);
  }

  private noteActivity(): void {
    if (this.isListening) this.lastActivity = performance.now();
  }

  private stopListening(): void {
    this.listening?.unsubscribe();
    this.listening = this.lastActivity = undefined;
  }

  /** On each `start` and each upstream connect, since upstream may have been wiped. */
  private async checkStream(): Promise<void> {
    if (this.checking) return;
    this.checking = true;
    const outcome = await persist('set up the event stream', this.newCall(), (call) =>
      this.services.streams.ensure(this.namespace, call).catch((error: unknown) => {
        if (error instanceof InvalidInput) return error;
        throw error;
      }),
    );
    this.checking = false;
    if (outcome instanceof InvalidInput) {
      for (const client of this.waiting.keys()) client.refuse(outcome.message);
      this.waiting.clear();
    } else if (outcome && !this.ended.signal.aborted) {
      this.adopt(outcome);
    }
  }

  private adopt(stream: Stream): void {
    if (this.stream && this.stream.id !== stream.id) {
      this.log.warn('the event stream was gone; asking core to activate its pools again');
      for (const client of this.audience.consumerClients()) {
        if (!this.waiting.has(client)) this.audience.sendStarted(client);
      }
    }
    this.stream = stream;
    const starting = [...this.waiting];
    this.waiting.clear();
    for (const [client, autoack] of starting) this.audience.addConsumer(client, autoack);
    this.review();
    if (starting.length > 0) this.services.onStarted(this);
    if (this.services.streams.needsRetuning(stream)) void this.retuneWhenQuiet(stream);
  }

  private async retuneWhenQuiet(stream: Stream): Promise<void> {
    if (this.retuning) return;
    this.retuning = true;
    const call = this.newCall();
    this.log.info(
      { quietMs: quietPeriodMs(stream) },
      'the stream will be changed once it is quiet',
    );
    try {
      await this.restartWhenQuiet(stream, call.signal, () =>
        this.services.streams.retune(stream, withoutRetries(call)),
      );
    } catch (error) {
      this.log.warn({ reason: messageOf(error) }, 'the stream is unchanged until the next start');
    }
    this.retuning = false;
  }
}
