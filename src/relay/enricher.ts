import { Injectable } from '@nestjs/common';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { readUri } from '../blockchain/reads/token-uri.js';
import { RequestCorrelations } from '../blockchain/transactions/request-correlations.js';
import { Settings } from '../config/settings.js';
import { EVENTS } from '../erc1155/contract-abi.js';
import { withData, type ChainLog } from '../erc1155/decode-log.js';
import type { TokenEvent, Transfer } from '../erc1155/token-events.js';
import type { Address } from '../erc1155/values.js';
import { Creations } from '../pools/creations.js';
import { ListenerDirectory } from '../store/listener-directory.js';
import type { ListenerIdentity } from '../store/listener-name.js';
import { Metrics } from '../telemetry/metrics.js';
import { OptionalLookUps } from './optional-look-ups.js';
import { correlateRequests } from './correlate-requests.js';

export interface Decoded {
  log: ChainLog;
  listener: ListenerIdentity;
  events: TokenEvent[];
}

/** Adds to events, in place, what their logs do not say. */
@Injectable()
export class Enricher {
  constructor(
    private readonly settings: Settings,
    private readonly queries: Queries,
    private readonly directory: ListenerDirectory,
    private readonly creations: Creations,
    private readonly correlations: RequestCorrelations,
    private readonly metrics: Metrics,
  ) {}

  async enrich(decoded: Decoded[], call: Call): Promise<void> {
    const lookUps = new OptionalLookUps(call, this.queries, this.metrics);
    const pending: Promise<void>[] = [];
    for (const one of decoded) {
      const { log, listener, events } = one;
      if (!listener.pool) for (const event of events) this.creations.noteAnnouncement(event);
      if (log.listenerId && !log.methodKnown && events[0]?.event !== 'token-pool') {
        pending.push(this.addCallData(one, log.listenerId, lookUps));
      }
      for (const { data } of events) {
        if (!('tokenIndex' in data) || data.tokenIndex === undefined || !listener.pool) continue;
        pending.push(this.addUri(data, listener.pool.startId + BigInt(data.tokenIndex), lookUps));
      }
    }
    await Promise.all(pending);
    await correlateRequests(
      decoded.flatMap(({ events }) => events),
      this.correlations,
      call,
    );
  }

  private async addUri(transfer: Transfer, id: bigint, lookUps: OptionalLookUps): Promise<void> {
    const contract = transfer.blockchain.info.address.toLowerCase() as Address;
    const token = `${contract}/${id}`;
    transfer.uri = await lookUps.once('uri', token, async (call) => {
      const { uri, failure } = await readUri(this.queries, contract, id, call);
      if (failure) lookUps.reportRefusal('uri', token, failure);
      return uri;
    });
  }

  /** A listener's methods are fixed when it is made, so an adopted one lacks our newer ones. */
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
