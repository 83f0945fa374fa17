import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../blockchain/call.js';
import { Queries } from '../blockchain/reads/queries.js';
import { PENDING, receiptFor, type Pending } from '../blockchain/transactions/receipt.js';
import { Receipt } from '../blockchain/transactions/receipt.schema.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import { Settings } from '../config/settings.js';
import { readAsCoreWould } from '../erc1155/core-data.js';
import { decodeCall } from '../erc1155/invocation.js';
import { minedAt } from '../erc1155/position.js';
import { encodeData } from '../erc1155/values.js';
import { Nodes } from '../node/nodes.js';
import { AckedEvents } from '../relay/acked-events.js';

/** By so much, a block's timestamp can be before a request whose transaction is in it. */
const BLOCK_LEAD_MS = 15_000;
const REMEMBERED = 1000;

/**
 * Finds on the chain what has become of the transactions that the blockchain connector has lost track
 * of. Only proof counts. The wording of a refusal is none: a transaction that has run, and whose
 * answer was lost, can be refused for any reason when it is sent again.
 */
@Injectable()
export class LostOutcomes {
  private readonly found = new LRUCache<string, Receipt>({ max: REMEMBERED });
  /** The request ids, by their hashes, of those that ethconnect has stopped waiting for. */
  private readonly givenUp = new LRUCache<string, string>({ max: REMEMBERED });

  constructor(
    private readonly settings: Settings,
    private readonly queries: Queries,
    private readonly nodes: Nodes,
    private readonly acked: AckedEvents,
    replies: ReplyFeed,
  ) {
    replies.receipts.subscribe(({ headers: { type, requestId }, transactionHash }) => {
      if (type === PENDING && transactionHash) this.givenUp.set(transactionHash, requestId);
    });
  }

  /** What has been found so far. */
  of(requestId: string): Receipt | undefined {
    return this.found.get(requestId);
  }

  /** For a transaction that evmconnect has tried to send, and has no hash of. */
  async find(pending: Pending, call: Call): Promise<Receipt | undefined> {
    const { requestId, input } = pending;
    // Core's other plugins would ignore a receipt from this one.
    if (!decodeCall(input, this.settings.methods.sendable)) return undefined;
    const outcome =
      this.of(requestId) ?? this.byEvent(pending) ?? (await this.byNonce(pending, call));
    if (outcome) this.found.set(requestId, outcome);
    return outcome;
  }

  /** The outcomes of those that ethconnect has given up, and whose events have come since. */
  ofGivenUp(): Receipt[] {
    if (this.givenUp.size === 0) return [];
    for (const { transactionHash } of this.acked.all) {
      const requestId = this.givenUp.peek(transactionHash);
      if (requestId) this.found.set(requestId, receiptFor(requestId, transactionHash));
    }
    return [...this.givenUp.values()].flatMap((requestId) => this.of(requestId) ?? []);
  }

  forgetGivenUp({ transactionHash = '' }: Receipt): void {
    this.givenUp.delete(transactionHash);
  }

  /** Core's `tx` makes `data` that of one request, and nobody else can sign as its signer. */
  private byEvent({ requestId, signer, contract, input, createdAt }: Pending): Receipt | undefined {
    const event = this.acked.all.find(
      ({ data = '', ...one }) =>
        one.signer === signer &&
        one.address.toLowerCase() === contract &&
        // An operation that core retries has the `data` of the first try.
        minedAt(one) >= createdAt - BLOCK_LEAD_MS &&
        readAsCoreWould(data).tx &&
        input.includes(encodeData(data).slice(2)),
    );
    return event && receiptFor(requestId, event.transactionHash);
  }

  private async byNonce(pending: Pending, call: Call): Promise<Receipt | undefined> {
    if (!this.settings.rpc) return undefined;
    const { requestId, signer, nonce, contract, input, createdAt } = pending;
    const block = await this.nodes.lastBlock();
    const mined = await this.nodes.use(
      ({ api }) => api.transactionWith(signer, BigInt(nonce), block),
      { block },
    );
    if (!mined) return undefined;
    if (mined.to !== contract || mined.input !== input) {
      const cause = `the transaction ${mined.hash} has used its nonce`;
      return receiptFor(requestId, undefined, `it has not run, and never will: ${cause}`);
    }
    // After a restore, evmconnect can give a request the nonce of an equal, earlier one.
    if (mined.minedAt < createdAt - BLOCK_LEAD_MS) return undefined;
    const onChain = await this.queries.onChain(mined.hash, call);
    return onChain && receiptFor(requestId, mined.hash, onChain.failure);
  }
}
