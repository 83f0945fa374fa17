import { Injectable } from '@nestjs/common';
import { Acks } from '../relay/acks.js';

const REMEMBERED = 10_000;

interface Acked {
  id: string;
  poolLocator: string;
  poolData?: string;
}

/**
 * The last transfers that core has acked, in either layout. `DeliveryMemory` will not do, since it also
 * has the logs that the relay left out. Acks are many and traces few, so this is a ring with no index.
 */
@Injectable()
export class AckedTransfers {
  private readonly ring: Acked[] = [];
  private count = 0;

  constructor(acks: Acks) {
    acks.subscribe((events) => {
      for (const { data } of events) {
        if (!('amount' in data)) continue;
        const { id, poolLocator, poolData } = data;
        this.ring[this.count++ % REMEMBERED] = { id, poolLocator, poolData };
      }
    });
  }

  idsIn(poolLocator: string, poolData?: string): Set<string> {
    const own = this.ring.filter(
      (one) => one.poolLocator === poolLocator && one.poolData === poolData,
    );
    return new Set(own.map(({ id }) => id));
  }
}
