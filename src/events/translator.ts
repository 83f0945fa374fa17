import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { parseEvent, type ListenerLog } from '../blockchain/parse-event.js';
import { decodeLog } from '../erc1155/decode-log.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import { ListenerDirectory, type Whose } from '../pools/listener-directory.js';
import { Metrics } from '../telemetry/metrics.js';
import { messageOf } from '../validation/invalid-input.js';
import { textAt } from '../validation/json.js';
import { CoreGuard } from './core-guard.js';
import { Enricher, type Decoded } from './enricher.js';
import { LookUps } from './look-ups.js';

type SkipReason = 'undecodable' | 'removed' | 'foreign' | 'deleted';

/** Turns the events of an upstream batch into those that core is to get, in the same order. */
@Injectable()
export class Translator {
  constructor(
    private readonly directory: ListenerDirectory,
    private readonly enricher: Enricher,
    private readonly guard: CoreGuard,
    private readonly metrics: Metrics,
  ) {}

  /** A bad event is skipped and an unanswered question waited for; undefined once aborted. */
  async translate(
    namespace: string,
    raw: unknown[],
    call: Call,
  ): Promise<TokenEvent[] | undefined> {
    const lookUps = new LookUps(call);
    const logs = raw.flatMap((event) => this.parse(event, call));
    const owners = await this.identify(logs, lookUps);
    const decoded = logs.flatMap((log) => {
      const whose = owners.get(log.listenerId);
      return whose ? this.decode(namespace, log, whose, call) : [];
    });
    await this.enricher.enrich(decoded, lookUps);
    if (call.signal.aborted) return undefined;
    for (const { events } of decoded) this.guard.screen(events, call.log);
    return decoded.flatMap(({ events }) => events);
  }

  private parse(event: unknown, call: Call): ListenerLog[] {
    try {
      return [parseEvent(event)];
    } catch (error) {
      const transactionHash = textAt(event, 'transactionHash');
      return this.skip('undecodable', { transactionHash, detail: messageOf(error) }, call);
    }
  }

  private async identify(
    logs: ListenerLog[],
    lookUps: LookUps,
  ): Promise<Map<string, Whose | undefined>> {
    const owners = new Map<string, Whose | undefined>();
    for (const { listenerId, listenerName } of logs) {
      owners.set(listenerId, this.directory.known(listenerId, listenerName));
    }
    const strangers = [...owners].filter(([, whose]) => !whose);
    await Promise.all(
      strangers.map(async ([id]) => {
        owners.set(id, await lookUps.once('listener', id, (c) => this.directory.lookUp(id, c)));
      }),
    );
    return owners;
  }

  private decode(namespace: string, log: ListenerLog, listener: Whose, call: Call): Decoded[] {
    const where = { listenerId: log.listenerId, transactionHash: log.info.transactionHash };
    if (typeof listener === 'string') return this.skip(listener, where, call);
    if (log.removed) return this.skip('removed', where, call);
    try {
      const { pool, poolData } = listener;
      const all = decodeLog(log, { namespace, pool, poolData });
      const events = pool ? all : all.filter((event) => this.guard.isNewAnnouncement(event));
      return events.length > 0 ? [{ log, listener, events }] : [];
    } catch (error) {
      return this.skip('undecodable', { ...where, detail: messageOf(error) }, call);
    }
  }

  private skip(reason: SkipReason, fields: object, { log }: Call): [] {
    this.metrics.eventsSkipped.inc({ reason });
    log.warn({ reason, ...fields }, 'skipped an event');
    return [];
  }
}
