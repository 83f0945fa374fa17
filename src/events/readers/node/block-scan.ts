import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../../blockchain/call.js';
import type { Header, RawLog } from '../../../node/answers.js';
import { behindError, KnownChain, type Fork } from '../../../node/known-chain.js';
import { undefinedIfAnswered } from '../../../node/node-error.js';
import { Node } from '../../../node/node.js';
import { Nodes } from '../../../node/nodes.js';
import type { Priority } from '../../../node/rpc-client.js';
import type { Share } from '../../../plumbing/budget.js';
import { markHandled } from '../../../plumbing/waiting.js';
import type { Page, Query } from '../../chain-reader.js';
import { bloomTest } from './bloom.js';
import { topicsOf } from './decode.js';
import { withoutDigested } from './digests.js';
import { QUERIES_IN_FLIGHT, upTo, type Filter, type FoundLogs } from './log-queries.js';
import { LogSource, type NodeAnswer } from './log-source.js';

/** All the logs of the blocks that follow those of the range before. */
export interface Range extends Pick<Page, 'through' | 'anchor' | 'isAtHead'> {
  logs: RawLog[];
  priority: Priority;
}

export type TakeRoom = (priority: Priority, bytes: number) => Promise<Share>;

/** A read that is further behind the head counts as a history. */
const NEAR_HEAD = 32;
/** A smaller answer needs no share of the budget, so it can be fetched ahead. */
const SMALL_ANSWER_BYTES = 32 * 1024;
const INDEXING_PAUSES_MS = { first: 100, longest: 900 };

const LOG_OVERHEAD_BYTES = 800;
const UNPROVEN = "taking a block's logs to be whole, though the node has no receipts to show it";

export function bytesOf(logs: RawLog[]): number {
  return logs.reduce((sum, { data }) => sum + data.length + LOG_OVERHEAD_BYTES, 0);
}

/** One read's way through the chain. */
export class BlockScan {
  private from = this.query.from;
  /** The newest block that has been read, by whose hash a fork shows. Only a read without an end has one. */
  private anchor =
    Number(this.query.anchor?.number) >= this.query.earliest ? this.query.anchor : undefined;
  private readonly topics = topicsOf(this.query.labels);
  private readonly mayHaveLogs = bloomTest(this.query.contract, this.topics);
  /** Queries for later blocks, while logs are sparse. */
  private ahead: { from: number; to: number; answer: Promise<NodeAnswer | undefined> }[] = [];
  private expectedBytes = 0;
  private pauseMs = INDEXING_PAUSES_MS.first;

  constructor(
    readonly query: Query & { earliest: number },
    private readonly nodes: Nodes,
    private readonly chain: KnownChain,
    private readonly source: LogSource,
    private readonly takeRoom: TakeRoom,
    readonly call: Call,
  ) {}

  async *ranges(): AsyncGenerator<Range> {
    const { to: end = Infinity } = this.query;
    if (this.anchor && this.chain.isUnknown) this.chain.add(this.anchor);
    await this.nodes.poll.unlessRecent();
    if (this.from > end) yield this.emptyRange();
    for (let isFirst = true; this.from <= end; isFirst = false) {
      this.call.signal.throwIfAborted();
      const { confirmed, head } = this.leader();
      const { anchor } = this;
      // With no new block to ask for, a fork shows only like this.
      const mayHaveForked =
        isFirst || (head?.number === anchor?.number && head?.hash !== anchor?.hash);
      if (end === Infinity && mayHaveForked && (await this.checkAnchor(confirmed)))
        yield this.emptyRange();
      if (this.from <= confirmed) {
        const priority = confirmed - this.from < NEAR_HEAD ? 'live' : 'history';
        yield* this.next(Math.min(end, confirmed), priority);
      } else {
        if (isFirst) yield { ...this.emptyRange(), isAtHead: true };
        await this.nodes.poll.next(this.call.signal);
      }
    }
  }

  /** @throws if no node has come as far as this read needs */
  private leader(): Pick<Node, 'confirmed' | 'head'> {
    const { name, confirmed = -1, head } = this.nodes.leader ?? {};
    const { to = this.from - 1, reached = 0 } = this.query;
    const needed = Math.max(to, reached, this.anchor?.number ?? 0);
    if (head && head.number < needed)
      throw new Error(`${String(name)}: ${behindError(head.number, needed).message}`);
    return { confirmed, head };
  }

  private emptyRange(): Range {
    return { logs: [], through: this.from - 1, anchor: this.anchor, priority: 'live' };
  }

  /** Takes one if it has none. @returns whether it has gone back because of a fork */
  private async checkAnchor(confirmed: number): Promise<boolean> {
    const { anchor, nodes } = this;
    const block = Math.min(anchor?.number ?? this.from - 1, confirmed);
    if (anchor) return this.goBack(await nodes.use((node) => node.forkAt(anchor), { block }));
    const get = ({ api }: Node): Promise<Header | undefined> =>
      api.block(block).catch(undefinedIfAnswered);
    if (block >= this.query.earliest) this.moveAnchor(await nodes.use(get, { block }));
    return false;
  }

  private async goBack(fork: Fork | undefined): Promise<boolean> {
    if (!fork) return false;
    this.source.noteFork();
    this.from = Math.min(this.from, Math.max(fork.fromBlock, this.query.earliest));
    this.anchor = undefined;
    await this.checkAnchor(Infinity);
    return true;
  }

  private moveAnchor(block: Header | undefined): void {
    if (!block || block.number <= (this.anchor?.number ?? -1)) return;
    this.anchor = { number: block.number, hash: block.hash };
    this.chain.add(block);
  }

  /** Gives the next range, unless its answer cannot be taken and must be asked for again. */
  private async *next(last: number, priority: Priority): AsyncGenerator<Range> {
    const share = await this.takeRoom(priority, this.expectedBytes);
    try {
      const answer = await this.answerUpTo(last, priority);
      // An answer's size is known only once it is here. One that finds no room is dropped, and room is made.
      this.expectedBytes = isSmall(answer) ? 0 : bytesOf(answer.logs);
      if (!share.resize(this.expectedBytes)) return;
      if (await this.hasForked(answer)) {
        yield this.emptyRange();
        return;
      }
      const { delivered = [] } = this.query;
      const { logs, through } = withoutDigested(this.indexedPart(answer), this.from, delivered);
      if (through < this.from) {
        await sleep(this.pauseMs);
        this.pauseMs = Math.min(3 * this.pauseMs, INDEXING_PAUSES_MS.longest);
        return;
      }
      const fields = { node: answer.node?.name, contract: this.query.contract, block: through };
      if (answer.isUnproven) this.call.log.warn(fields, UNPROVEN);
      [this.from, this.pauseMs] = [through + 1, INDEXING_PAUSES_MS.first];
      if (this.query.to === undefined) this.moveAnchor(answer.last);
      else if (this.expectedBytes === 0) this.askAhead(answer.provenSpan, last, priority);
      yield { logs, through, anchor: this.anchor, priority };
    } finally {
      share.release();
    }
  }

  private async answerUpTo(last: number, priority: Priority): Promise<NodeAnswer> {
    const { source, ahead, query, from } = this;
    const prefetched = ahead[0]?.from === from ? await ahead.shift()?.answer : undefined;
    const to = (ahead[0]?.from ?? last + 1) - 1;
    return prefetched ?? source.find(this.filterOf(from, to), priority, query.reading);
  }

  private askAhead(span: number | undefined, last: number, priority: Priority): void {
    const { source, ahead, query } = this;
    let from = (ahead.at(-1)?.to ?? this.from - 1) + 1;
    while (span && from <= last && ahead.length < QUERIES_IN_FLIGHT) {
      const emptyThrough = source.endOfEmptySpan(this.filterOf(from, last), query.reading);
      const to = emptyThrough ?? Math.min(last, from + span - 1);
      const asked = source.find(this.filterOf(from, to), priority, query.reading);
      const answer = markHandled(asked.then((found) => (isSmall(found) ? found : undefined)));
      ahead.push({ from, to, answer });
      from = to + 1;
    }
  }

  private filterOf(from: number, to: number): Filter {
    return { contract: this.query.contract, topics: this.topics, from, to, anchor: this.anchor };
  }

  private async hasForked({ node, blocks }: NodeAnswer): Promise<boolean> {
    const { anchor } = this;
    if (!anchor || !node) return false;
    const hash = blocks.get(anchor.number + 1)?.parentHash ?? blocks.get(anchor.number)?.hash;
    if (hash === anchor.hash) return false;
    if (await this.goBack(await node.forkAt(anchor))) return true;
    if (hash !== undefined)
      throw new Error(`${node.name}: the node gave blocks of different forks`);
    return false;
  }

  /** Up to the first new block whose bloom promises logs that have not come. A bloom can mislead, so that ends. */
  private indexedPart(answer: NodeAnswer): FoundLogs {
    const answered = new Set(answer.logs.map(({ blockHash }) => blockHash));
    const lacking = answer.fresh.find(
      ({ number, hash, bloom, transactions }) =>
        number >= this.from &&
        !answered.has(hash) &&
        transactions.length > 0 &&
        (bloom === 0n ? !answer.node?.hasBlooms : this.mayHaveLogs(bloom)),
    );
    return lacking && lacking.number <= answer.through ? upTo(answer, lacking.number - 1) : answer;
  }
}

function isSmall({ logs }: NodeAnswer): boolean {
  return bytesOf(logs) <= SMALL_ANSWER_BYTES;
}
