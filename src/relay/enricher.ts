import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Settings } from '../config/settings.js';
import { EVENTS } from '../erc1155/contract-abi.js';
import { withData, type ChainLog } from '../erc1155/decode-log.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import type { AddressedLog } from '../events/sink.js';
import { ListenerDirectory } from '../store/listener-directory.js';
import { Metrics } from '../telemetry/metrics.js';
import { Correlator } from './correlator.js';
import { NodeLag } from './node-lag.js';
import { OptionalLookUps } from './optional-look-ups.js';
import { TokenUris, type TokenTransfer } from './token-uris.js';

export interface Decoded {
  log: ChainLog;
  listener: AddressedLog['listener'];
  events: TokenEvent[];
}

/** Adds to events, in place, what their logs do not say. */
@Injectable()
export class Enricher {
  private readonly lag = new NodeLag();

  constructor(
    private readonly settings: Settings,
    private readonly queries: Queries,
    private readonly directory: ListenerDirectory,
    private readonly correlator: Correlator,
    private readonly metrics: Metrics,
  ) {}

  async enrich(decoded: Decoded[], call: Call): Promise<void> {
    const lookUps = new OptionalLookUps(call, this.queries, this.metrics);
    const pending: Promise<void>[] = [];
    const tokens: TokenTransfer[] = [];
    for (const one of decoded) {
      const { log, listener, events } = one;
      if (log.listenerId && !log.methodKnown && events[0]?.event !== 'token-pool') {
        pending.push(this.addCallData(one, log.listenerId, lookUps));
      }
      for (const { data } of events) {
        if (!('tokenIndex' in data) || data.tokenIndex === undefined || !listener.pool) continue;
        tokens.push({ transfer: data, id: listener.pool.startId + BigInt(data.tokenIndex) });
      }
    }
    const uris = new TokenUris(this.queries, this.lag, lookUps, call);
    await Promise.all([...pending, uris.addTo(tokens)]);
    await this.correlator.correlate(decoded, call);
  }

  /** A listener's methods are fixed when it is made, so an old one can lack some that we now know. */
  private async addCallData(
    { log: { info }, listener, events }: Decoded,
    listenerId: string,
    lookUps: OptionalLookUps,
  ): Promise<void> {
    const lacksMethods = (call: Call): Promise<boolean> =>
      this.directory.lacksMethods(listenerId, call);
    if (!(await lookUps.once('methods', listenerId, lacksMethods))) return;

    const methods = this.settings.methods.withData;
    const hex = await lookUps.once('data', info.transactionHash, (call) =>
      this.queries.callData(info.transactionHash, EVENTS[listener.label], methods, call),
    );
    withData(events, hex);
  }
}
