import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { LONGEST_DATA_OF_CORE } from '../../erc1155/core-data.js';
import type { Address } from '../../erc1155/values.js';
import { waitUntil } from '../../plumbing/waiting.js';
import { withoutRetries, type Call } from '../call.js';
import { wasNotSent } from '../errors.js';
import { namespaceOf, PENDING } from './receipt.js';
import { Receipt } from './receipt.schema.js';
import { ReplyFeed } from './reply-feed.js';
import { Transactions } from './transactions.js';

/** A request whose method cannot carry its `data`, and the event that it should cause. */
export interface Correlation {
  requestId: string;
  /** What the event is to get as its `data`. */
  data: string;
  event: string;
  contract: Address;
  namespace?: string;
  /** Absent where the request signs by a name. */
  signer?: Address;
}

/** A transaction that made an event without `data`. */
export interface Sought {
  transactionHash: string;
  /** Rules out requests that are not worth asking about. It proves nothing: only the hash does. */
  mayBeFrom: (correlation: Correlation) => boolean;
}

const REMEMBERED = 10_000;
const ASKED_AT_ONCE = 8;
const PAUSE_MS = { first: 25, longest: 1000, poll: 5 };

/** Knows which request an event comes from: by its `data`, or else by its transaction's hash. */
@Injectable()
export class RequestCorrelations {
  private readonly requestedData = new LRUCache<string, true>({ max: 2 * REMEMBERED });
  /** By request id. A pending transaction's hash can still change, when its price is raised. */
  private readonly unsettled = new LRUCache<string, Correlation>({ max: REMEMBERED });
  /** Kept after use, since a log is delivered for each pool and may be delivered again. */
  private readonly byHash = new LRUCache<string, Correlation>({ max: REMEMBERED });
  /** Asked about, but not waited for: one that is stuck must not hold up every later event. */
  private readonly overdue = new WeakSet<Correlation>();

  constructor(
    private readonly transactions: Transactions,
    replies: ReplyFeed,
  ) {
    replies.receipts.subscribe((receipt) => this.learn(receipt));
  }

  noteData({ requestId = '', data }: { requestId?: string; data: string }): void {
    const namespace = data.length <= LONGEST_DATA_OF_CORE && namespaceOf(requestId);
    if (namespace) this.requestedData.set(`${namespace} ${data}`, true);
  }

  /** Whether core has lately made a request with it of this process, and so has its `tx`. */
  wasRequested(namespace: string, data: string): boolean {
    return data.length <= LONGEST_DATA_OF_CORE && this.requestedData.has(`${namespace} ${data}`);
  }

  /** Notes `correlation` before it calls `send`, since the event can come before the answer. */
  async sending(correlation: Correlation, send: () => Promise<void>): Promise<void> {
    const { requestId } = correlation;
    // The blockchain connector keeps the first request with an id that reaches it.
    const earlier = this.unsettled.get(requestId);
    if (earlier && !this.overdue.has(earlier)) return send();
    this.unsettled.set(requestId, correlation);
    await send().catch((error: unknown) => {
      if (!wasNotSent(error)) this.overdue.add(correlation);
      else if (earlier) this.unsettled.set(requestId, earlier);
      else this.unsettled.delete(requestId);
      throw error;
    });
  }

  /** Takes up requests that another process has sent. */
  adopt(correlations: Correlation[]): void {
    for (const one of correlations)
      if (!this.unsettled.has(one.requestId)) this.unsettled.set(one.requestId, one);
  }

  of(transactionHash: string): Correlation | undefined {
    return this.byHash.get(transactionHash.toLowerCase());
  }

  /** Resolves once `of` knows each of `sought` that is ours, or it has been waited for long enough. */
  async awaitHashes(sought: Sought[], call: Call): Promise<void> {
    const isSuspect = (one: Correlation): boolean =>
      this.unsettled.has(one.requestId) &&
      sought.some(({ mayBeFrom, transactionHash }) => mayBeFrom(one) && !this.of(transactionHash));
    if (sought.every(({ transactionHash }) => this.of(transactionHash))) return;
    // Oldest first, as they are mined. One that is sent from now on cannot have made these events.
    const suspects = new Set([...this.unsettled.values()].filter(isSuspect).reverse());
    if (suspects.size === 0) return;
    // Receipts on the socket can settle them sooner than asking does.
    const isSettled = (): boolean => {
      for (const one of suspects) if (isSuspect(one)) return call.signal.aborted;
      return true;
    };
    void this.askUntilKnown(suspects, isSuspect, call);
    const patience = { pollMs: PAUSE_MS.poll, timeoutMs: this.transactions.hashDelayMs };
    const unknown = (await waitUntil(isSettled, patience)) ? [] : [...suspects].filter(isSuspect);
    suspects.clear();
    for (const correlation of unknown) this.overdue.add(correlation);
    const fields = { requests: unknown.length, oldest: unknown[0]?.requestId };
    if (fields.oldest) call.log.warn(fields, 'going on without the transaction hash of a request');
  }

  /** Takes each request out of `suspects` once asking again could tell no more. */
  private async askUntilKnown(
    suspects: Set<Correlation>,
    isSuspect: (one: Correlation) => boolean,
    call: Call,
  ): Promise<void> {
    for (let ms = PAUSE_MS.first; suspects.size > 0; ms = Math.min(2 * ms, PAUSE_MS.longest)) {
      await pLimit(ASKED_AT_ONCE).map([...suspects], async (one) => {
        const isOpen = suspects.has(one) && isSuspect(one);
        const mayTellLater = isOpen && !(await this.askForHash(one, call).catch(() => undefined));
        if (!mayTellLater || this.overdue.has(one)) suspects.delete(one);
      });
      if (suspects.size > 0) await sleep(ms);
    }
  }

  private async askForHash(correlation: Correlation, call: Call): Promise<string | undefined> {
    const { requestId } = correlation;
    const receipt = await this.transactions.receipt(requestId, withoutRetries(call), 'quickly');
    if (receipt) this.learn(receipt);
    else if (this.overdue.has(correlation) && this.unsettled.peek(requestId) === correlation)
      this.unsettled.delete(requestId);
    return receipt?.transactionHash;
  }

  private learn({ headers, transactionHash }: Receipt): void {
    const correlation = this.unsettled.peek(headers.requestId);
    if (!correlation) return;
    if (transactionHash && !this.of(transactionHash))
      this.byHash.set(transactionHash.toLowerCase(), correlation);
    if (headers.type !== PENDING) this.unsettled.delete(headers.requestId);
  }
}
