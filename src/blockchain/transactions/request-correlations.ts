import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { Subject } from 'rxjs';
import type { Address } from '../../erc1155/values.js';
import { messageOf } from '../../validation/invalid-input.js';
import type { Call } from '../call.js';
import { Dialects } from '../dialects.js';
import { wasNotSent } from '../errors.js';
import { withoutRetries } from '../retry.js';
import { PENDING, type Receipt } from './receipt.js';
import { ReplyFeed } from './reply-feed.js';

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
const FIRST_PAUSE_MS = 25;
const LONGEST_PAUSE_MS = 1000;
/** For a blockchain connector that has not been recognised anew since it went away. */
const DEFAULT_HASH_DELAY_MS = 5000;

/** Knows, by transaction hash, which request an event comes from. */
@Injectable()
export class RequestCorrelations {
  /** By request id. A pending transaction's hash can still change, when its price is raised. */
  private readonly unsettled = new LRUCache<string, Correlation>({ max: REMEMBERED });
  /** Kept after use, since a log is delivered for each pool and may be delivered again. */
  private readonly byHash = new LRUCache<string, Correlation>({ max: REMEMBERED });
  /** Asked about, but not waited for: one that is stuck must not hold up every later event. */
  private readonly overdue = new WeakSet<Correlation>();
  private readonly progress = new Subject<void>();

  constructor(
    private readonly dialects: Dialects,
    replies: ReplyFeed,
  ) {
    replies.receipts.subscribe((receipt) => this.learn(receipt));
  }

  /** Notes `correlation` before it calls `send`, since the event can come before the answer. */
  async sending<T>(correlation: Correlation, send: () => Promise<T>): Promise<T> {
    const { requestId } = correlation;
    // The blockchain connector keeps the first request with an id that reaches it.
    const earlier = this.unsettled.get(requestId);
    if (earlier && !this.overdue.has(earlier)) return send();
    this.unsettled.set(requestId, correlation);
    try {
      return await send();
    } catch (error) {
      if (!wasNotSent(error)) this.overdue.add(correlation);
      else if (earlier) this.unsettled.set(requestId, earlier);
      else this.unsettled.delete(requestId);
      this.progress.next();
      throw error;
    }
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
    const isSuspect = (correlation: Correlation): boolean =>
      this.unsettled.has(correlation.requestId) &&
      sought.some(
        ({ mayBeFrom, transactionHash }) => mayBeFrom(correlation) && !this.of(transactionHash),
      );
    if (sought.every(({ transactionHash }) => this.of(transactionHash))) return;
    // Oldest first, as they are mined. One that is sent from now on cannot have made these events.
    const suspects = new Set([...this.unsettled.values()].filter(isSuspect).reverse());
    if (suspects.size === 0) return;

    const ended = new AbortController();
    const signal = AbortSignal.any([call.signal, ended.signal]);
    const watch = this.progress.subscribe(() => {
      for (const correlation of suspects) {
        if (isSuspect(correlation)) return;
        suspects.delete(correlation);
      }
      ended.abort();
    });
    const deadlineMs = this.dialects.known?.hashDelayMs ?? DEFAULT_HASH_DELAY_MS;
    const timeUp = sleep(deadlineMs, true, { signal }).catch(() => false);
    const asking = this.askUntilKnown(suspects, isSuspect, signal, call);
    const gaveUp = await Promise.race([timeUp, asking.then(() => false)]);
    ended.abort();
    watch.unsubscribe();
    if (!gaveUp) return;

    const unknown = [...suspects].filter(isSuspect);
    for (const correlation of unknown) this.overdue.add(correlation);
    call.log.warn(
      { requests: unknown.length, oldest: unknown[0]?.requestId },
      'going on without the transaction hash of a request',
    );
  }

  /** Takes each request out of `suspects` once asking again could tell no more. */
  private async askUntilKnown(
    suspects: Set<Correlation>,
    isSuspect: (correlation: Correlation) => boolean,
    signal: AbortSignal,
    call: Call,
  ): Promise<void> {
    const limit = pLimit(ASKED_AT_ONCE);
    for (
      let pause = FIRST_PAUSE_MS;
      !signal.aborted;
      pause = Math.min(2 * pause, LONGEST_PAUSE_MS)
    ) {
      await limit.map([...suspects], async (correlation) => {
        if (signal.aborted) return;
        const mayTellLater = isSuspect(correlation) && !(await this.askForHash(correlation, call));
        if (!mayTellLater || this.overdue.has(correlation)) suspects.delete(correlation);
      });
      if (suspects.size === 0) return;
      await sleep(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  /** @returns whether the blockchain connector told the hash */
  private async askForHash(correlation: Correlation, call: Call): Promise<boolean> {
    const { requestId } = correlation;
    try {
      const once = withoutRetries(call);
      const receipt = await (await this.dialects.current(once)).storedReceipt(requestId, once);
      if (receipt) this.learn(receipt);
      else if (this.overdue.has(correlation) && this.unsettled.peek(requestId) === correlation) {
        this.unsettled.delete(requestId);
      }
      return !!receipt?.transactionHash;
    } catch (error) {
      call.log.debug({ requestId, reason: messageOf(error) }, 'could not read a transaction hash');
      return false;
    }
  }

  private learn({ headers, transactionHash }: Receipt): void {
    const correlation = this.unsettled.peek(headers.requestId);
    if (!correlation) return;
    if (transactionHash && !this.of(transactionHash)) {
      this.byHash.set(transactionHash.toLowerCase(), correlation);
    }
    if (headers.type !== PENDING) this.unsettled.delete(headers.requestId);
    this.progress.next();
  }
}
