import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { parseEvent, type ListenerLog } from '../blockchain/streams/parse-event.js';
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
    const logs = raw.map((event) => this.parse(event, call)).filter((log) => log !== undefined);
    const owners = await this.identify(logs, lookUps);
    const decoded = logs
      .map((log) => this.decode(namespace, log, owners.get(log.listenerId), call))
      .filter((one) => one !== undefined);
    await this.enricher.enrich(decoded, lookUps);
    if (call.signal.aborted) return undefined;
    for (const { events } of decoded) this.guard.screen(events, call.log);
    return decoded.flatMap(({ events }) => events);
  }

  private parse(event: unknown, call: Call): ListenerLog | undefined {
    try {
      return parseEvent(event);
    } catch (error) {
      const transactionHash = textAt(event, 'transactionHash');
      this.skip('undecodable', { transactionHash, detail: messageOf(error) }, call);
      return undefined;
    }
  }

  private async identify(
    logs: ListenerLog[],
    lookUps: LookUps,
  ): Promise<Map<string, Whose | undefined>> {
    const owners = new Map<string, Whose | undefined>();
    for (const { listenerId, listenerName } of logs) {
      if (!owners.has(listenerId))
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

  /** @param listener undefined only if the batch was given up before it was known */
  private decode(
    namespace: string,
    log: ListenerLog,
    listener: Whose | undefined,
    call: Call,
  ): Decoded | undefined {
    const where = { listenerId: log.listenerId, transactionHash: log.info.transactionHash };
    try {
      if (typeof listener === 'string') this.skip(listener, where, call);
      else if (log.removed) this.skip('removed', where, call);
      else if (listener) {
        const { pool, poolData } = listener;
        const all = decodeLog(log, { namespace, pool, poolData });
        const events = pool ? all : all.filter((event) => this.guard.isNewAnnouncement(event));
        if (events.length > 0) return { log, listener, events };
      }
    } catch (error) {
      this.skip('undecodable', { ...where, detail: messageOf(error) }, call);
    }
    return undefined;
  }

  private skip(reason: SkipReason, fields: object, { log }: Call): void {
    this.metrics.eventsSkipped.inc({ reason });
    log.warn({ reason, ...fields }, 'skipped an event');
  }
}
