import { Inject, Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { EventSources } from '../events/event-sources.js';
import { waitUntil } from '../plumbing/waiting.js';
import { AckedEvents } from '../relay/acked-events.js';
import { CoreGuard } from '../relay/core-guard.js';
import { OverdueWatch } from '../relay/overdue-watch.js';
import { Translator } from '../relay/translator.js';
import { NamespaceStreams, tooManyNamespaces } from '../store/namespace-streams.js';
import { MAX_NAMESPACES } from '../store/namespace-view.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import type { Start } from './client-frame.js';
import type { Client } from './client.js';
import { NamespaceSession } from './namespace-session.js';

/** Which clients are connected, and which namespaces they have started. */
@Injectable()
export class Sessions {
  /** A consumer has been told `started`. */
  readonly started = new Subject<NamespaceSession>();
  private readonly byNamespace = new Map<string, NamespaceSession>();
  private readonly byClient = new Map<Client, Set<NamespaceSession>>();
  readonly overdue = new OverdueWatch();

  constructor(
    readonly streams: NamespaceStreams,
    readonly sources: EventSources,
    readonly translator: Translator,
    readonly guard: CoreGuard,
    readonly acked: AckedEvents,
    metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    metrics.gauge(
      'ff_event_oldest_unacked_batch_age_seconds',
      () => Math.max(0, ...this.all().map(({ unackedMs }) => unackedMs)) / 1000,
    );
    metrics.gauge(
      'ff_event_namespaces_listening',
      () => this.all().filter(({ isListening }) => isListening).length,
    );
  }

  get(namespace: string): NamespaceSession | undefined {
    return this.byNamespace.get(namespace);
  }

  all(): NamespaceSession[] {
    return [...this.byNamespace.values()];
  }

  /** Those that are connected and have started nothing. */
  idleClients(): Client[] {
    return [...this.byClient].filter(([, joined]) => joined.size === 0).map(([client]) => client);
  }

  isConsumer(client: Client): boolean {
    return this.joinedBy(client).some(({ audience }) => audience.isConsumer(client));
  }

  connect(client: Client): void {
    this.byClient.set(client, new Set());
  }

  start(client: Client, { namespace, role }: Start): void {
    const joined = this.byClient.get(client);
    if (!joined) return;
    if (!this.byNamespace.has(namespace) && this.byNamespace.size >= MAX_NAMESPACES) {
      client.refuse(tooManyNamespaces().message);
      return;
    }
    const session =
      this.byNamespace.get(namespace) ??
      new NamespaceSession(namespace, this, this.log.child({ namespace }));
    this.byNamespace.set(namespace, session);
    joined.add(session);
    client.log.info({ namespace, role: role.kind }, 'a client started');
    session.join(client, role);
  }

  ack(client: Client, id: string): void {
    for (const session of this.joinedBy(client)) session.ack(client, id);
  }

  review(client: Client): void {
    for (const session of this.joinedBy(client)) session.review();
  }

  disconnect(client: Client): void {
    for (const session of this.joinedBy(client)) {
      session.leave(client);
      if (!session.isEmpty || this.byNamespace.get(session.namespace) !== session) continue;
      session.end();
      this.byNamespace.delete(session.namespace);
    }
    this.byClient.delete(client);
  }

  /**
   * Hands every unacked batch back, having waited up to `graceMs` for the acks that are on their
   * way: core 1.4 can exit if its socket closes just as it acks.
   */
  async close(graceMs: number): Promise<void> {
    const isAllAcked = (): boolean => {
      // Each time, since core may start a namespace meanwhile.
      for (const session of this.all()) session.isClosing = true;
      return !this.all().some(({ relay }) => relay.awaitsAck);
    };
    await waitUntil(isAllAcked, { pollMs: 20, timeoutMs: graceMs });
    for (const session of this.all()) session.end();
  }

  private joinedBy(client: Client): NamespaceSession[] {
    return [...(this.byClient.get(client) ?? [])];
  }
}
