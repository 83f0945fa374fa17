import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../blockchain/call.js';
import { isIn, type Recorded } from '../blockchain/transactions/receipt.js';
import type { Transactions } from '../blockchain/transactions/transactions.js';
import type { TokenEvent } from '../erc1155/token-events.schema.js';
import { digestOf, type OpenRequest, type Origin } from '../store/creation-records.js';

/** For so long after the start, a request of the connector before this one may still be mined. */
const TAKE_OVER_SECONDS = 120;
const RECENT_REQUESTS = 5000;
const POLL_MS = 100;

/** Tells which creations of one batch the namespace's own requests have made. */
export class OwnCreations {
  private recent?: Recorded[];
  /** The blockchain connector can learn a hash after the event, so a batch may wait once. */
  private waitEndsAt?: number;

  constructor(
    private readonly transactions: Transactions,
    private readonly call: Call,
  ) {}

  /**
   * Undefined for a stranger's. Anyone can copy a request's `data`, but not its signer or its hash.
   * @param tx core's, which makes the `data` that of one request alone
   */
  async originOf(
    { data }: TokenEvent,
    open: OpenRequest[],
    tx?: string,
  ): Promise<Origin | undefined> {
    const { namespace, signer, blockchain } = data;
    const { address, transactionHash: hash } = blockchain.info;
    const [contract, digest] = [address.toLowerCase(), digestOf(data.data)];
    const requests = open.filter((one) => one.contract === contract && one.digest === digest);
    const signed = tx && requests.find((one) => one.signer === signer);
    if (signed) return { request: signed };
    if (requests.length > 0) return this.requestWith(hash, requests);

    // By its signer too, since a recipient's hook can make a creation within any transaction of ours.
    const isIt = ({ receipt }: Recorded): boolean => receipt.transactionHash === hash;
    const sent = await this.sentBy(signer, namespace);
    if (sent.some(isIt)) return {};
    const mayBeInFlight = tx && (sent.length > 0 || process.uptime() < TAKE_OVER_SECONDS);
    if (!mayBeInFlight || !(await this.waitFor(Infinity))) return undefined;
    this.recent = undefined;
    return (await this.sentBy(signer, namespace)).some(isIt) ? {} : undefined;
  }

  private async requestWith(hash: string, requests: OpenRequest[]): Promise<Origin | undefined> {
    for (;;) {
      let isSettled = true;
      for (const request of requests) {
        const receipt = await this.transactions.receipt(request.requestId, this.call);
        if (receipt?.transactionHash === hash) return { request };
        isSettled &&= receipt?.transactionHash !== undefined;
      }
      if (isSettled || !(await this.waitFor(POLL_MS))) return undefined;
    }
  }

  private async sentBy(signer: string, namespace: string): Promise<Recorded[]> {
    this.recent ??= await this.transactions.recent(RECENT_REQUESTS, this.call);
    return this.recent.filter(
      (one) => one.signer === signer && isIn(namespace, one.receipt.headers.requestId),
    );
  }

  /** @returns false if the batch has waited for long enough already */
  private async waitFor(ms: number): Promise<boolean> {
    this.waitEndsAt ??= performance.now() + this.transactions.hashDelayMs;
    const leftMs = this.waitEndsAt - performance.now();
    if (leftMs < 1) return false;
    await sleep(Math.min(ms, leftMs), undefined, { signal: this.call.signal });
    return true;
  }
}
