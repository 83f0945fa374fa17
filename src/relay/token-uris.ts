import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../blockchain/call.js';
import { isRevert } from '../blockchain/evm-refusal.js';
import type { Queries } from '../blockchain/reads/queries.js';
import { contractOf, minedAt } from '../erc1155/position.js';
import { TokenTransferEvent } from '../erc1155/token-events.schema.js';
import type { NodeLag } from './node-lag.js';
import type { BatchLookUps } from './optional-look-ups.js';

export interface TokenTransfer {
  transfer: TokenTransferEvent;
  id: bigint;
}

const POLL_MS = 250;
/** A contract can give a URI of any size. */
const MOST_BYTES = 8 * 2 ** 20;

/** Gives the transfers of one batch their tokens' URIs. */
export class TokenUris {
  private bytes = 0;
  private first?: TokenTransfer;
  /** Those that were not asked for, for lack of room. */
  private readonly deferred = new Set<TokenTransfer>();
  constructor(
    private readonly queries: Queries,
    private readonly lag: NodeLag,
    private readonly lookUps: BatchLookUps,
    private readonly call: Call,
  ) {}

  /** @returns how many of the first have theirs, which is at least one */
  async addTo(tokens: TokenTransfer[]): Promise<number> {
    [this.first] = tokens;
    await this.addAll(tokens);
    const count = tokens.findIndex((one) => this.deferred.has(one));
    if (count < 0) return tokens.length;
    for (const { transfer } of tokens.slice(count)) transfer.uri = undefined;
    return count;
  }

  /** `uri()` may revert for a new token only because the node lags. All of those share one wait. */
  private async addAll(tokens: TokenTransfer[]): Promise<void> {
    const askedAt = Date.now();
    const hasReverted = await Promise.all(tokens.map((one) => this.add(one, 0)));
    const burned = new Set(tokens.filter(({ transfer }) => !transfer.to).map(keyOf));
    const reverted = tokens.filter((one, at) => hasReverted[at] && !burned.has(keyOf(one)));
    const newest = reverted.at(-1);
    if (!newest) return;
    const deadline = this.lag.endsAt(minedAt(newest.transfer.blockchain) || askedAt, askedAt);
    if (deadline <= askedAt) return;
    let round = 1;
    for (; Date.now() < deadline; round++) {
      await sleep(POLL_MS);
      if (this.call.signal.aborted || !(await this.add(newest, round))) break;
    }
    const keys = new Set(reverted.map(keyOf));
    const again = tokens.filter((one) => keys.has(keyOf(one)));
    await Promise.all(again.map((one) => this.add(one, round)));
  }

  /** @returns whether `uri()` reverted */
  private async add(token: TokenTransfer, round: number): Promise<boolean> {
    const contract = contractOf(token.transfer);
    const key = round === 0 ? String(token.id) : `${token.id} (try ${round + 1})`;
    const reading = await this.lookUps.once(['uri', contract, key], async (call, refused) => {
      if (this.bytes > MOST_BYTES && keyOf(token) !== keyOf(this.first ?? token)) return 'deferred';
      const { uri, refusal = '' } = await this.queries.uriOf(contract, token.id, call);
      const hasReverted = isRevert(refusal);
      if (refusal && !hasReverted) refused(refusal);
      this.bytes += uri.length;
      return { uri, hasReverted };
    });
    if (reading === 'deferred') {
      this.deferred.add(token);
      return false;
    }
    token.transfer.uri = reading?.uri;
    return reading?.hasReverted ?? false;
  }
}

function keyOf(token: TokenTransfer): string {
  return `${contractOf(token.transfer)}/${token.id}`;
}
