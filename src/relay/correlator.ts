import { Injectable } from '@nestjs/common';
import { persist, type Call } from '../blockchain/call.js';
import {
  RequestCorrelations,
  type Correlation,
} from '../blockchain/transactions/request-correlations.js';
import { contractOf } from '../erc1155/position.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import { RequestRecords } from '../store/request-records.js';
import { AckedEvents } from './acked-events.js';
import type { Decoded } from './enricher.js';

/**
 * Gives core's transaction id to the events of our own calls to methods without a `data` argument.
 * Core needs it to answer `?confirm=true`.
 */
@Injectable()
export class Correlator {
  constructor(
    private readonly correlations: RequestCorrelations,
    private readonly records: RequestRecords,
    private readonly acks: AckedEvents,
  ) {}

  /** Changes the events in place. */
  async correlate(decoded: Decoded[], call: Call): Promise<void> {
    const { correlations } = this;
    const withoutData = decoded.flatMap(({ events }) => events).filter(lacksData);
    const sought = withoutData.map((event) => ({
      transactionHash: hashOf(event),
      mayBeFrom: (one: Correlation) =>
        isAskedFor(event, one) && (one.signer ?? event.data.signer) === event.data.signer,
    }));
    await correlations.awaitHashes(sought, call);
    const mayBeAnothers = ({ log, events }: Decoded): boolean =>
      log.callData === undefined &&
      events.some(lacksData) &&
      !correlations.of(log.info.transactionHash);
    if (decoded.some(mayBeAnothers)) {
      const stored = await persist('list the requests of other processes', call, (attempt) =>
        this.records.takeNew(attempt),
      );
      correlations.adopt(stored ?? []);
      if (stored?.length) await correlations.awaitHashes(sought, call);
    }
    for (const event of withoutData) {
      const correlation = correlations.of(hashOf(event));
      if (!correlation || !isAskedFor(event, correlation)) continue;
      event.data.data = correlation.data;
      this.acks.whenAcked(event, () => this.records.release(correlation));
    }
  }
}

function lacksData({ event, data }: TokenEvent): boolean {
  return event !== 'token-pool' && data.data === '';
}

function hashOf({ data }: TokenEvent): string {
  return data.blockchain.info.transactionHash;
}

/** A hook can cause other events in the transaction, and core drops one of another `txtype`. */
function isAskedFor({ event, data }: TokenEvent, correlation: Correlation): boolean {
  return (
    event === correlation.event &&
    (correlation.namespace ?? data.namespace) === data.namespace &&
    contractOf(data) === correlation.contract
  );
}
