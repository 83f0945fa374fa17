import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { backgroundCall, withoutRetries, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { Queries } from '../blockchain/reads/queries.js';
import { lastHolding } from '../plumbing/bisect.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { Metrics } from '../telemetry/metrics.js';
import type { BlockId, Header } from './answers.js';
import { NodeApi } from './node-api.js';
import { NodeError, undefinedIfAnswered } from './node-error.js';

/** The blocks that were replaced. */
export interface Fork {
  fromBlock: number;
  toBlock: number;
}

/** Also how deep a fork is taken to be if no known block has outlived it. */
const REMEMBERED = 256;
const ON_ETHCONNECT = 'RPC_URL needs evmconnect: ethconnect does not tell its chain';
const CANNOT_CHECK = "its chain cannot be checked while evmconnect's node does not answer";
const NO_SUCH_BLOCK = `0x${'f'.repeat(64)}`;

/**
 * Which chain is ours. Chains share their ids, so only a block's hash tells. A node is of our chain if it
 * has the blocks that we know. If we know none, or it contradicts them, evmconnect's node decides.
 */
@Injectable()
export class KnownChain {
  /** Confirmed ones, ascending and with gaps. */
  private blocks: BlockId[] = [];
  /** By the hashes of the blocks that they replaced. */
  private readonly forks = new LRUCache<string, Fork>({ max: 4 * REMEMBERED });
  /** A block of each node in doubt, for evmconnect's node to catch up with. */
  private readonly inDoubt = new LRUCache<NodeApi, Header>({ max: 100, ttl: 60_000 });

  constructor(
    private readonly dialects: Dialects,
    private readonly queries: Queries,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  get isUnknown(): boolean {
    return this.blocks.length === 0;
  }

  /** @param block a confirmed one. Different chains can begin with the same block, so that is left out. */
  add({ number, hash }: BlockId): void {
    if (number > (this.blocks.at(-1)?.number ?? 0) && !this.forks.has(hash))
      this.blocks = [...this.blocks.slice(1 - REMEMBERED), { number, hash }];
  }

  /** @throws NodeError unless the node is of our chain */
  async verify(node: NodeApi, latest: Header): Promise<void> {
    const known = this.blocks;
    const newest = known.at(-1);
    if (newest && latest.number < newest.number) throw behindError(latest.number, newest.number);
    const its = newest && (await node.block(newest.number).catch(undefinedIfAnswered));
    if (its && its.hash === newest.hash) return;
    await this.askEvmconnect(node, latest);
    if (!its) return;
    // A block that stands vouches for all before it.
    const standing = await lastHolding(0, known.length, async (count) => {
      const { number, hash } = known[count - 1] as BlockId;
      return (await node.block(number)).hash === hash;
    });
    if (this.forks.has(newest.hash)) return;
    this.blocks = known.slice(0, standing);
    this.recordFork(known.slice(standing), known[standing - 1]);
  }

  /** For a block that a node of our chain does not have. */
  forkThatReplaced(block: BlockId): Fork {
    return this.forks.get(block.hash) ?? this.recordFork([block]);
  }

  private recordFork(replaced: BlockId[], common?: BlockId): Fork {
    const numbers = replaced.map(({ number }) => number);
    const fromBlock = common ? common.number + 1 : Math.max(0, Math.min(...numbers) - REMEMBERED);
    const fork = { fromBlock, toBlock: Math.max(...numbers) };
    for (const { hash } of replaced) this.forks.set(hash, fork);
    this.metrics.forks.inc();
    this.log.error(fork, 'the chain has forked deeper than RPC_CONFIRMATIONS');
    return fork;
  }

  private async askEvmconnect(node: NodeApi, latest: Header): Promise<void> {
    const call = withoutRetries(backgroundCall(this.log));
    if (!(await this.dialects.evmconnect(call))) throw new NodeError('unsupported', ON_ETHCONNECT);
    const earlier = this.inDoubt.get(node);
    for (const block of earlier ? [latest, earlier] : [latest])
      if (await this.isKnownThere(block, call)) {
        this.inDoubt.delete(node);
        return;
      }
    if (!earlier) this.inDoubt.set(node, latest);
    if (!(await this.queries.nodeAnswers(call))) throw new NodeError('unanswered', CANNOT_CHECK);
    const cause = 'it is of another chain, or one of the two is far behind';
    const block = `${latest.number} (${latest.hash})`;
    throw new NodeError(
      'foreign',
      `evmconnect's node does not know its block ${block}, so ${cause}`,
    );
  }

  /** Not every node runs a call on a block's hash, and not every block has a transaction. */
  private async isKnownThere({ hash, transactions }: Header, call: Call): Promise<boolean> {
    const { queries } = this;
    const [first] = transactions;
    if (first && (await queries.onChain(first, call).catch(() => undefined))?.blockHash === hash)
      return true;
    return (
      (await queries.hasStateAt(hash, call)) && !(await queries.hasStateAt(NO_SUCH_BLOCK, call))
    );
  }
}

export function behindError(head: number, needed: number): NodeError {
  const symptom = `the node is at block ${head}, but the chain had reached ${needed}`;
  const causes = 'the node is behind or syncing anew, or the chain has been reset';
  return new NodeError('behind', `${symptom}: ${causes}`);
}
