import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Settings } from '../config/settings.js';
import { EVENTS } from '../erc1155/contract-abi.js';
import { withData, type ChainLog } from '../erc1155/decode-log.js';
import type { Pool } from '../erc1155/locator.js';
import type { TokenEvent } from '../erc1155/token-events.js';
import type { AddressedLog } from '../events/sink.js';
import { Correlator } from './correlator.js';
import { NodeLag } from './node-lag.js';
import { LookUps, OptionalLookUps } from './optional-look-ups.js';
import { TokenUris } from './token-uris.js';

export interface Decoded {
  log: ChainLog;
  listener: AddressedLog['listener'];
  events: TokenEvent[];
}

export interface PoolEvent {
  event: TokenEvent;
  pool?: Pool;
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
    private readonly lookUps: LookUps,
  ) {}

  async addData(decoded: Decoded[], call: Call): Promise<void> {
    const lookUps = this.lookUps.forBatch(call);
    const lacking = decoded.filter(
      ({ log, events }) => log.lacksCall && events[0]?.event !== 'token-pool',
    );
    await Promise.all(lacking.map((one) => this.addCallData(one, lookUps)));
    await this.correlator.correlate(decoded, call);
  }

  /** @returns how many of the first events are done, since their URIs may not all fit into memory */
  async addUris(events: PoolEvent[], call: Call): Promise<number> {
    const tokens = events.flatMap(({ event: { data }, pool }, at) =>
      'tokenIndex' in data && data.tokenIndex !== undefined && pool
        ? { transfer: data, id: pool.startId + BigInt(data.tokenIndex), at }
        : [],
    );
    const uris = new TokenUris(this.queries, this.lag, this.lookUps.forBatch(call), call);
    return tokens[await uris.addTo(tokens)]?.at ?? events.length;
  }

  private async addCallData(
    { log: { info }, listener, events }: Decoded,
    lookUps: OptionalLookUps,
  ): Promise<void> {
    const methods = this.settings.methods.withData;
    const hex = await lookUps.once('data', info.address, info.transactionHash, async (call) =>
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
