import type { Block } from '../../../node/answers.js';
import type { NodeApi } from '../../../node/node-api.js';
import { NodeError } from '../../../node/node-error.js';
import { lastHolding } from '../../../validation/bisect.js';

export interface Header extends Pick<Block, 'number' | 'hash' | 'bloom'> {
  isEmpty: boolean;
  seenAt: number;
}

/** The blocks that were replaced. */
export interface Fork {
  fromBlock: number;
  toBlock: number;
}

/** Of a leap's blocks, only the last so many are fetched. */
export const NEAR_HEAD = 32;
const REMEMBERED = 256;

/** The newest confirmed blocks, by which a fork is told from a replica that lags. */
export class ConfirmedBlocks {
  /** Oldest first. A read tells by their number whether one is new to it. */
  readonly forks: Fork[] = [];
  /** Ascending, perhaps with gaps. */
  private headers: Header[] = [];

  constructor(private readonly node: NodeApi) {}

  get last(): number {
    return this.headers.at(-1)?.number ?? -1;
  }

  /** Whether a zero bloom means that a block has no logs. */
  get haveBlooms(): boolean {
    return this.headers.slice(-NEAR_HEAD).some(({ bloom }) => bloom !== 0n);
  }

  between(from: number, to: number): Header[] {
    return this.headers.filter(({ number }) => number >= from && number <= to);
  }

  /**
   * Takes in the node's confirmed head.
   * @param onFork may throw, and then nothing changes
   */
  async advance(head: Block, onFork: (fork: Fork) => Promise<void>): Promise<void> {
    const added = await this.blocksUpTo(head, this.last);
    const [first = head] = added;
    const isReplaced = async ({ number, hash }: Header): Promise<boolean> => {
      if (number === first.number) return hash !== first.hash;
      if (number === first.number - 1) return hash !== first.parentHash;
      return hash !== (await this.node.block(number)).hash;
    };
    const older = this.between(0, head.number);
    const stands = async (count: number): Promise<boolean> => {
      const header = older[count - 1];
      return !header || !(await isReplaced(header));
    };
    if (await stands(older.length)) {
      this.keep(this.headers, added);
      return;
    }
    // A block that stands vouches for all before it, so the fork is found by bisection.
    const kept = await lastHolding(0, older.length, stands);
    // If none stands, the fork began at some block before them.
    const common = older[kept - 1]?.number ?? Math.max(-1, (older[0]?.number ?? 0) - REMEMBERED);
    const blocks = await this.blocksUpTo(head, common);
    const fork = { fromBlock: common + 1, toBlock: this.last };
    await onFork(fork);
    this.forks.push(fork);
    this.keep(older.slice(0, kept), blocks);
  }

  private async blocksUpTo(head: Block, after: number): Promise<Block[]> {
    if (head.number <= after) return [];
    const length = Math.min(head.number - after, NEAR_HEAD) - 1;
    const numbers = Array.from({ length }, (_, index) => head.number - length + index);
    const blocks = [...(await Promise.all(numbers.map((at) => this.node.block(at)))), head];
    if (blocks.slice(1).some(({ parentHash }, index) => parentHash !== blocks[index]?.hash)) {
      throw new NodeError('refused', 'the node gave blocks of different forks');
    }
    return blocks;
  }

  private keep(headers: Header[], blocks: Block[]): void {
    const added = blocks.map(({ number, hash, bloom, transactions }) => ({
      number,
      hash,
      bloom,
      isEmpty: transactions.length === 0,
      seenAt: Date.now(),
    }));
    this.headers = [...headers, ...added].slice(-REMEMBERED);
  }
}
