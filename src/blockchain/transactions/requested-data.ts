import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { LONGEST_DATA_OF_CORE } from '../../erc1155/core-data.js';
import { namespaceOf } from './receipt.js';

const REMEMBERED = 20_000;

/** The `data` of the requests that core has lately made of this process, and so has the `tx` of. */
@Injectable()
export class RequestedData {
  private readonly seen = new LRUCache<string, true>({ max: REMEMBERED });

  add({ requestId = '', data }: { requestId?: string; data: string }): void {
    const namespace = namespaceOf(requestId);
    if (namespace && data.length <= LONGEST_DATA_OF_CORE)
      this.seen.set(`${namespace} ${data}`, true);
  }

  has(namespace: string, data: string): boolean {
    return data.length <= LONGEST_DATA_OF_CORE && this.seen.has(`${namespace} ${data}`);
  }
}
