import { backgroundCall, persist, type Call } from '../blockchain/call.js';
import type { NamespaceEvents } from '../events/namespace-events.js';
import { Relay } from '../relay/relay.js';
import { homeOf, type Namespace } from '../store/namespace-view.js';
import type { Logger } from '../telemetry/logger.js';
import { InvalidInput } from '../validation/invalid-input.js';
import { Audience } from './audience.js';
import type { Role } from './client-frame.js';
import type { Client } from './client.js';
import type { Sessions } from './sessions.js';

/** A `starting` core waits for the event stream, and a `silent` one answers no pings. */
export type CoreState = 'connected' | 'starting' | 'silent' | 'absent';

/**
 * One namespace, from its first client's `start` until its last client leaves. Its events are read only
 * while a consumer is present, so a replica without core never takes a batch.
 */
export class NamespaceSession {
  /** It then sends core nothing more, but still takes its ack. */
  isClosing = false;
  readonly audience: Audience;
  /** Consumers that wait for the stream, and whether each acks automatically. */
  private readonly waiting = new Map<Client, boolean>();
  readonly relay: Relay;
  private readonly ended = new AbortController();
  private view?: Namespace;
  private events?: NamespaceEvents;
  private checking = false;

  constructor(
    readonly namespace: string,
    private readonly services: Sessions,
    private readonly log: Logger,
  ) {
    this.audience = new Audience(namespace, (events) => services.guard.withBareCopies(events));
    this.relay = new Relay({
      translate: (logs, signal) =>
        services.translator.translate(namespace, logs, backgroundCall(log, signal)),
      consumers: () => (this.isClosing ? [] : this.audience.consumers()),
      onFirstSend: (id, events) => this.audience.copyToTaps(id, events),
      onAcked: (events) => services.acked.add(events),
    });
  }

  get isEmpty(): boolean {
    return this.waiting.size === 0 && this.audience.isEmpty;
  }

  get isListening(): boolean {
    return this.events?.socket.isConnected ?? false;
  }

  get stall(): string | undefined {
    return this.events?.stall;
  }

  get core(): CoreState {
    if (this.audience.hasPresentConsumer) return 'connected';
    if (this.waiting.size > 0) return 'starting';
    return this.audience.consumers().length > 0 ? 'silent' : 'absent';
  }

  get unackedMs(): number {
    return this.services.overdue.unackedMs(this.namespace, this.relay);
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
    if (!this.audience.isConsumer(client)) return;
    this.services.overdue.noteAck(this.namespace);
    this.relay.ack(id);
  }

  /** Brings the reading and the batch in hand into line with the clients there are. */
  review(): void {
    // A silent consumer keeps its batch, so that its ack still counts when it comes.
    if (this.audience.consumers().length === 0) this.endEvents();
    else if (!this.audience.hasPresentConsumer) this.events?.socket.disconnect();
    else if (this.view && !this.isClosing)
      (this.events ??= this.startEvents(this.view)).socket.connect();
    this.relay.dispatch();
    this.services.overdue.check(this.namespace, this.relay, this.log);
  }

  end(): void {
    this.ended.abort();
    this.endEvents();
  }

  private startEvents(view: Namespace): NamespaceEvents {
    const events = this.services.sources.start(view, this.relay, this.log);
    events.streamChecks.subscribe(() => void this.checkStream());
    return events;
  }

  private endEvents(): void {
    this.events?.end();
    this.events = undefined;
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
    } else if (outcome && !this.ended.signal.aborted) this.adopt(outcome);
  }

  private adopt(view: Namespace): void {
    if (this.view && homeOf(this.view).id !== homeOf(view).id) {
      this.log.warn('the event stream was gone; asking core to activate its pools again');
      this.endEvents();
      for (const client of this.audience.consumerClients())
        if (!this.waiting.has(client)) this.audience.sendStarted(client);
    }
    this.view = view;
    const starting = [...this.waiting];
    this.waiting.clear();
    for (const [client, autoack] of starting) this.audience.addConsumer(client, autoack);
    this.review();
    if (starting.length > 0) this.services.started.next(this);
  }
}
