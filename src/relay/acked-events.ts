import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { LONGEST_DATA_OF_CORE } from '../erc1155/core-data.js';
import type { LogInfo, TokenEvent } from '../erc1155/token-events.js';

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
  readonly batches = new Subject<TokenEvent[]>();
  private readonly ring: Acked[] = [];
  private count = 0;

  add(events: TokenEvent[]): void {
    for (const { data: event } of events) {
      const { poolLocator, poolData, signer, data, blockchain } = event;
      this.ring[this.count++ % REMEMBERED] = {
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
    this.batches.next(events);
  }

  get all(): readonly Acked[] {
    return this.ring;
  }
}
