import { LRUCache } from 'lru-cache';
import type { Confirmations } from '../config/variables.js';
import { SharedRequest } from '../plumbing/shared-request.js';
import type { BlockId, Header } from './answers.js';
import { KnownChain, type Fork } from './known-chain.js';
import { NodeApi } from './node-api.js';
import { NodeError, retryBriefly, undefinedIfAnswered } from './node-error.js';
import { RpcClient } from './rpc-client.js';
import { RpcHttp } from './rpc-http.js';

/** How long after a block appears a node may still answer without its logs. */
const INDEXING_MS = 2500;
/** How long each is held against it. One that numbers differently may have been upgraded by then. */
const COMPLAINT_MS = { demotion: 30_000, misnumbering: 600_000 };
type Complaint = keyof typeof COMPLAINT_MS;

/** One of the nodes at RPC_URL, and what we know of its health. */
export class Node {
  readonly api = new NodeApi(new RpcClient(this.http));
  /** As of its last poll that worked. */
  head?: Header;
  confirmed = -1;
  /** Also if it is why the node is not usable. */
  reportedHead?: number;
  /** Whether a zero bloom means that a block has no logs. */
  hasBlooms = false;
  /** Why its last poll has failed. */
  fault?: unknown;
  private readonly complaints = new LRUCache<Complaint, string>({ max: 2 });
  private heads: { number: number; seenAt: number }[] = [];
  private readonly polls = new SharedRequest<void>();

  /** @param name safe to show */
  constructor(
    readonly name: string,
    readonly http: RpcHttp,
    private readonly confirmations: Confirmations,
    private readonly chain: KnownChain,
  ) {}

  /** Whether it is up, and of our chain. */
  get isReachable(): boolean {
    return !!this.head && !this.fault;
  }

  get isUsable(): boolean {
    return this.isReachable && !this.misnumbering;
  }

  /** What it has lately failed at, and another node has not. */
  get demotion(): string | undefined {
    return this.complaints.get('demotion');
  }

  /** Why it must not give ids. */
  get misnumbering(): string | undefined {
    return this.complaints.get('misnumbering');
  }

  /** The last block that it has had for long enough to have indexed its logs. */
  get indexed(): number {
    const old = this.heads.findLast(({ seenAt }) => seenAt <= performance.now() - INDEXING_MS);
    return old?.number ?? (this.heads[0]?.number ?? 0) - 1;
  }

  complain(kind: Complaint, reason: string): void {
    this.complaints.set(kind, reason, { ttl: COMPLAINT_MS[kind] });
  }

  /** Joins a poll that is under way. It never rejects. */
  poll(): Promise<void> {
    return this.polls.current(async () => {
      try {
        await (this.fault ? this.readHead() : retryBriefly(() => this.readHead()));
        if (this.fault) this.complaints.delete('demotion');
        this.fault = undefined;
      } catch (error) {
        this.fault = error;
      }
    });
  }

  /** The fork that has replaced a confirmed block, if one has. @throws NodeError */
  async forkAt(block: BlockId): Promise<Fork | undefined> {
    if ((await this.api.block(block.number)).hash === block.hash) return undefined;
    // Another chain looks like a fork.
    await retryBriefly(async () => this.chain.verify(this.api, await this.api.block('latest')));
    return this.chain.forkThatReplaced(block);
  }

  private async readHead(): Promise<void> {
    const { chain, api } = this;
    const latest = await api.block('latest');
    this.reportedHead = latest.number;
    const confirmed = await this.confirmedAt(latest);
    // After any leap, what answers at the URL may be another node.
    if (!this.isReachable || ![latest.hash, latest.parentHash].includes(this.head?.hash ?? '')) {
      await chain.verify(api, latest);
      const first = chain.isUnknown && (await api.block(confirmed).catch(undefinedIfAnswered));
      if (first) chain.add(first);
    }
    [this.head, this.confirmed] = [latest, confirmed];
    this.hasBlooms ||= latest.bloom !== 0n;
    const kept = this.heads.filter(({ number }) => number <= latest.number).slice(-127);
    const isNew = kept.at(-1)?.number !== latest.number;
    this.heads = isNew ? [...kept, { number: latest.number, seenAt: performance.now() }] : kept;
  }

  private async confirmedAt(latest: Header): Promise<number> {
    const { confirmations } = this;
    if (typeof confirmations === 'number') return Math.max(0, latest.number - confirmations);
    const block = await this.api.block(confirmations).catch(undefinedIfAnswered);
    if (block) return block.number;
    const cure = 'set RPC_CONFIRMATIONS to a number of blocks, which on QBFT and IBFT is 0';
    throw new NodeError('untagged', `the node has no "${confirmations}" block: ${cure}`);
  }
}
