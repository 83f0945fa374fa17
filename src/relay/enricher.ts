import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Settings } from '../config/settings.js';
import { EVENTS } from '../erc1155/contract-abi.js';
import { withData, type ChainLog } from '../erc1155/decode-log.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import type { AddressedLog } from '../events/sink.js';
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
    private readonly dialects: Dialects,
    private readonly correlator: Correlator,
    private readonly metrics: Metrics,
  ) {}

  async enrich(decoded: Decoded[], call: Call): Promise<void> {
    const lookUps = new OptionalLookUps(call, this.queries, this.metrics);
    const pending: Promise<void>[] = [];
    const tokens: TokenTransfer[] = [];
    for (const one of decoded) {
      const { log, listener, events } = one;
      if (log.lacksCall && events[0]?.event !== 'token-pool')
        pending.push(this.addCallData(one, lookUps));
      for (const { data } of events) {
        if (!('tokenIndex' in data) || data.tokenIndex === undefined || !listener.pool) continue;
        tokens.push({ transfer: data, id: listener.pool.startId + BigInt(data.tokenIndex) });
      }
    }
    const uris = new TokenUris(this.queries, this.lag, lookUps, call);
    await Promise.all([...pending, uris.addTo(tokens)]);
    await this.correlator.correlate(decoded, call);
  }

  private async addCallData(
    { log: { info }, listener, events }: Decoded,
    lookUps: OptionalLookUps,
  ): Promise<void> {
    const methods = this.settings.methods.withData;
    const hex = await lookUps.once('data', info.transactionHash, async (call) =>
      (await this.dialects.evmconnect(call))?.callData(
        info.transactionHash,
        EVENTS[listener.label],
        methods,
        call,
      ),
    );
    withData(events, hex);
  }
}
