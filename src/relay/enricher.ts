import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Queries } from '../blockchain/reads/queries.js';
import { Settings } from '../config/settings.js';
import { EVENTS, READS } from '../erc1155/contract-abi.js';
import { withData } from '../erc1155/decode-log.js';
import type { Pool } from '../erc1155/locator.js';
import { contractOf } from '../erc1155/position.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import type { AddressedLog } from '../events/sink.js';
import { valueAt } from '../validation/json.js';
import { Correlator } from './correlator.js';
import { NodeLag } from './node-lag.js';
import { BatchLookUps, LookUps } from './optional-look-ups.js';
import { TokenUris } from './token-uris.js';

export interface Decoded extends AddressedLog {
  events: TokenEvent[];
}

/** Asks the chain what logs do not say, and adds it to their events in place. */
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

  /**
   * Core takes the last approval to arrive as current, so a late one must agree with the chain.
   * @returns those that it does not confirm, be it only because the node refuses to say
   */
  async outdatedAmong(approvals: Decoded[], call: Call): Promise<Set<Decoded>> {
    const lookUps = this.lookUps.forBatch(call);
    const areCurrent = await Promise.all(approvals.map((one) => this.isCurrent(one, lookUps)));
    return new Set(approvals.filter((_, at) => !areCurrent[at]));
  }

  async addData(decoded: Decoded[], call: Call): Promise<void> {
    const lookUps = this.lookUps.forBatch(call);
    const lacking = decoded.filter(
      ({ log, events }) => log.lacksCall && events[0]?.event !== 'token-pool',
    );
    await Promise.all(lacking.map((one) => this.addCallData(one, lookUps)));
    await this.correlator.correlate(decoded, call);
  }

  /** @returns how many of the first events are done, since their URIs may not all fit into memory */
  async addUris(events: { event: TokenEvent; pool?: Pool }[], call: Call): Promise<number> {
    const tokens = events.flatMap(({ event: { data }, pool }, at) =>
      'tokenIndex' in data && data.tokenIndex !== undefined && pool
        ? { transfer: data, id: pool.startId + BigInt(data.tokenIndex), at }
        : [],
    );
    const uris = new TokenUris(this.queries, this.lag, this.lookUps.forBatch(call), call);
    return tokens[await uris.addTo(tokens)]?.at ?? events.length;
  }

  private async isCurrent({ events: [event] }: Decoded, lookUps: BatchLookUps): Promise<boolean> {
    if (event?.event !== 'token-approval') return true;
    const { signer, operator, subject, approved } = event.data;
    const contract = contractOf(event.data);
    const read = { method: READS.isApprovedForAll, params: [signer, operator] };
    const current = await lookUps.once(['approval', contract, subject], async (call, refused) => {
      const result = await this.queries.run(contract, read, call);
      if (result.kind !== 'value') refused('reason' in result ? result.reason : 'no result');
      return valueAt(result, 'value');
    });
    return current === approved;
  }

  private async addCallData(decoded: Decoded, lookUps: BatchLookUps): Promise<void> {
    const { address, transactionHash: hash } = decoded.log.info;
    const [event, methods] = [EVENTS[decoded.listener.label], this.settings.methods.withData];
    const ask = async (call: Call): Promise<unknown> =>
      (await this.dialects.evmconnect(call))?.callData(hash, event, methods, call);
    withData(decoded.events, await lookUps.once(['data', address, hash], ask));
  }
}
