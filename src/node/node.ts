import { SharedRequest } from '../blockchain/shared-request.js';
import type { Confirmations } from '../config/variables.js';
import type { Block, BlockId } from './answers.js';
import { KnownChain, type Fork } from './known-chain.js';
import { NodeApi } from './node-api.js';
import { failedAs, NodeError, retryBriefly, undefinedIfAnswered } from './node-error.js';
import { RpcClient } from './rpc-client.js';
import { RpcHttp } from './rpc-http.js';

/** How long after a block appears a node may still answer without its logs. */
const INDEXING_MS = 2500;
/** For so long after a check of its chain, a node that answers every poll is taken to be the same. */
const VERIFIED_MS = 60_000;
const LONGEST_GAP_IN_POLLS_MS = 5000;
const SETBACK_MS = 30_000;

/** One of the nodes at RPC_URL, and what we know of its health. */
export class Node {
  readonly api: NodeApi;
  /** As of its last poll that worked. */
  head?: Block;
  /** What it has last called its head, also if that is why it is not usable. */
  height?: number;
  /** The highest block that has had its confirmations there. */
  confirmed = -1;
  /** Whether a zero bloom means that a block has no logs. */
  hasBlooms = false;
  /** Why its last poll has failed. */
  fault?: unknown;
  /** Why it must not give ids. That holds until it has been away, as for an upgrade. */
  misnumbering?: string;
  private setback?: { reason: string; endsAt: number };
  private heads: { number: number; seenAt: number }[] = [];
  private verifiedAt = -Infinity;
  private polledAt = -Infinity;
  private readonly polls = new SharedRequest<void>();

  /** @param name safe to show */
  constructor(
    readonly name: string,
    readonly http: RpcHttp,
    private readonly confirmations: Confirmations,
    private readonly chain: KnownChain,
  ) {
    this.api = new NodeApi(new RpcClient(http));
  }

  get isUsable(): boolean {
    return this.confirmed >= 0 && !this.fault && !this.misnumbering;
  }

  /** What it has lately failed at, and another node has not. */
  get recentFailure(): string | undefined {
    return this.setback && performance.now() < this.setback.endsAt
      ? this.setback.reason
      : undefined;
  }

  /** The last block that it has had for long enough to have indexed its logs. */
  get indexed(): number {
    const old = this.heads.findLast(({ seenAt }) => seenAt <= performance.now() - INDEXING_MS);
    return old?.number ?? (this.heads[0]?.number ?? 0) - 1;
  }

  setBack(reason: string): void {
    this.setback = { reason, endsAt: performance.now() + SETBACK_MS };
  }

  /** It has just shown a block that we know. */
  noteVerified(): void {
    this.verifiedAt = performance.now();
  }

  /** Joins a poll that is under way. It never rejects. */
  poll(): Promise<void> {
    return this.polls.current(async () => {
      try {
        await (this.fault ? this.readHead() : retryBriefly(() => this.readHead()));
        if (this.fault) this.fault = this.setback = undefined;
      } catch (error) {
        this.noteFault(error);
      }
    });
  }

  /** The fork that has replaced a confirmed block, if one has. @throws NodeError */
  async forkAt(block: BlockId): Promise<Fork | undefined> {
    if ((await this.api.block(block.number)).hash === block.hash) return undefined;
    try {
      // Another chain looks like a fork.
      await retryBriefly(async () => this.chain.verify(this.api, await this.api.block('latest')));
    } catch (error) {
      this.noteFault(error);
      throw error;
    }
    return this.chain.forkThatReplaced(block);
  }

  private noteFault(error: unknown): void {
    this.fault = error;
    this.verifiedAt = -Infinity;
    if (failedAs(error, 'unanswered')) this.misnumbering = undefined;
    if (failedAs(error, 'foreign')) [this.confirmed, this.heads] = [-1, []];
  }

  private async readHead(): Promise<void> {
    const [before, latest] = [this.head, await this.api.block('latest')];
    const now = performance.now();
    const isTrusted =
      now - this.verifiedAt < VERIFIED_MS && now - this.polledAt < LONGEST_GAP_IN_POLLS_MS;
    [this.polledAt, this.height] = [now, latest.number];
    if (latest.hash === before?.hash && this.isUsable && typeof this.confirmations === 'number')
      return;
    if (!isTrusted || latest.number < this.confirmed) this.verifiedAt = -Infinity;
    if (latest.number < this.confirmed)
      throw new NodeError('behind', lostBlocks(latest.number, this.confirmed));
    const confirmed = await this.confirmedAt(latest);
    if (!isTrusted) {
      await this.chain.verify(this.api, latest);
      const first =
        this.chain.isUnknown && (await this.api.block(confirmed).catch(undefinedIfAnswered));
      if (first) this.chain.add(first);
      this.noteVerified();
    }
    [this.head, this.confirmed] = [latest, Math.max(this.confirmed, confirmed)];
    this.hasBlooms ||= latest.bloom !== 0n;
    if (latest.number > (this.heads.at(-1)?.number ?? -1))
      this.heads = [...this.heads.slice(-127), { number: latest.number, seenAt: now }];
  }

  private async confirmedAt(latest: Block): Promise<number> {
    const { confirmations } = this;
    if (typeof confirmations === 'number') return Math.max(0, latest.number - confirmations);
    const block = await this.api.block(confirmations).catch(undefinedIfAnswered);
    if (block) return block.number;
    throw new NodeError(
      'refused',
      `the node has no "${confirmations}" block: set RPC_CONFIRMATIONS to a number of blocks, which on QBFT and IBFT is 0`,
    );
  }
}

export function lostBlocks(head: number, needed: number): string {
  return `the node is at block ${head}, but the chain had reached ${needed}: the node is behind or syncing anew, or the chain has been reset`;
}
