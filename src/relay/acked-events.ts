import { Injectable } from '@nestjs/common';
import { LONGEST_DATA_OF_CORE } from '../erc1155/core-data.js';
import { LogInfo, type TokenEvent } from '../erc1155/token-events.schema.js';
import { groupBy } from '../plumbing/group-by.js';
import { Metrics } from '../telemetry/metrics.js';

const REMEMBERED = 10_000;

export interface Acked extends Pick<LogInfo, 'address' | 'transactionHash'> {
  /** Only a transfer's. */
  transferId?: string;
  poolLocator: string;
  poolData?: string;
  signer: string;
  timestamp?: string;
  /** Only if it is as short as core's. */
  data?: string;
}

/**
 * The last events that core has acked. `DeliveryMemory` will not do, since it also has the logs that
 * the relay left out. Acks are many and questions few, so this is a ring with no index.
 */
@Injectable()
export class AckedEvents {
  readonly all: Acked[] = [];
  private count = 0;
  private readonly waiting = new WeakMap<TokenEvent['data'], () => void>();

  constructor(private readonly metrics: Metrics) {}

  whenAcked({ data }: TokenEvent, act: () => void): void {
    this.waiting.set(data, act);
  }

  add(events: TokenEvent[]): void {
    this.metrics.batchSize.observe(events.length);
    for (const [event, all] of groupBy(events, (one) => one.event))
      this.metrics.eventsDelivered.inc({ event }, all.length);
    for (const { data: event } of events) {
      this.waiting.get(event)?.();
      const { poolLocator, poolData, signer, data, blockchain } = event;
      this.all[this.count++ % REMEMBERED] = {
        transferId: 'amount' in event ? event.id : undefined,
        poolLocator,
        poolData,
        signer,
        address: blockchain.info.address,
        transactionHash: blockchain.info.transactionHash,
        timestamp: blockchain.timestamp,
        data: data.length <= LONGEST_DATA_OF_CORE ? data : undefined,
      };
    }
  }
}
