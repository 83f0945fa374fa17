import { LRUCache } from 'lru-cache';
import { AdaptiveLimit } from '../../../node/adaptive-limit.js';
import type { BlockId, Header } from '../../../node/answers.js';
import type { LogAnswer, LogFilter } from '../../../node/node-api.js';
import { failedAs, undefinedIfAnswered } from '../../../node/node-error.js';
import { Node } from '../../../node/node.js';
import type { Priority } from '../../../node/rpc-client.js';
import { wholePart } from './omitted-logs.js';

export interface Filter {
  contract: string;
  topics: string[];
  from: number;
  to: number;
  /** A block whose hash the answer should show. */
  anchor?: BlockId;
}

/** In chain order, all that the node has from the first block asked for up to `through`. */
export interface FoundLogs extends LogAnswer {
  through: number;
  /** The last block that was asked for, unless that height has none. */
  last?: Header;
  /** Those of `blocks` whose logs the node may not have indexed yet. */
  fresh: Header[];
  /** The node may have cut it short, and nothing shows that it has not. */
  isUnproven?: boolean;
  /** How many blocks the next query can take, once that has been found out. */
  provenSpan?: number;
}

/** Each contract has its own, so that one that fails ends up alone and the others recover. */
interface Limits {
  blocks: AdaptiveLimit;
  addresses: AdaptiveLimit;
  /** So many blocks are expected to fill an answer. */
  fullSpan: number;
}

interface QueuedQuery extends Filter {
  limits: Limits;
  refusals: number;
  resolve: (found: FoundLogs) => void;
  reject: (error: unknown) => void;
}

export const QUERIES_IN_FLIGHT = 8;
const GATHER_MS = 2;
/** geth takes no more. */
const MOST_ADDRESSES = 1000;
const LOGS_PER_ANSWER = 2000;
const MOST_FRESH_BLOCKS = 32;

/** Joins concurrent requests for logs into as few `eth_getLogs` as one node will answer whole. */
export class LogQueries {
  private queue: QueuedQuery[] = [];
  private inFlight = 0;
  private readonly limits = new LRUCache<string, Limits>({
    max: 10_000,
    memoMethod: () => ({
      blocks: new AdaptiveLimit(1000, 1e8),
      // Groups that each take twice their own size would never all merge.
      addresses: new AdaptiveLimit(MOST_ADDRESSES, MOST_ADDRESSES, Infinity),
      fullSpan: Infinity,
    }),
  });

  constructor(
    private readonly node: Node,
    private readonly priority: Priority,
  ) {}

  /** Gives at least the first block. */
  find(filter: Filter): Promise<FoundLogs> {
    const limits = this.limits.memo(keyOf(filter));
    return new Promise((resolve, reject) =>
      this.enqueue({ ...filter, limits, refusals: 0, resolve, reject }),
    );
  }

  private enqueue(pending: QueuedQuery): void {
    this.queue.push(pending);
    if (this.inFlight >= QUERIES_IN_FLIGHT) return;
    this.inFlight++;
    setTimeout(() => void this.sendGathered(), GATHER_MS);
  }

  private async sendGathered(): Promise<void> {
    for (let [oldest] = this.queue; oldest; [oldest] = this.queue)
      await this.query(oldest.from, this.takeGroup(oldest));
    this.inFlight--;
  }

  /** The oldest request, and those that begin within its range. */
  private takeGroup(oldest: QueuedQuery): QueuedQuery[] {
    const contracts = new Set<string>();
    const group: QueuedQuery[] = [];
    let most = MOST_ADDRESSES;
    this.queue = this.queue.filter((other) => {
      const { contract, from, limits } = other;
      const span = Math.min(spanOf(limits), spanOf(oldest.limits), oldest.to - oldest.from + 1);
      const size = contracts.size + Number(!contracts.has(contract));
      const isNear = from >= oldest.from && from < oldest.from + span;
      if (!isNear || size > Math.min(most, limits.addresses.value)) return true;
      most = Math.min(most, limits.addresses.value);
      contracts.add(contract);
      group.push(other);
      return false;
    });
    return group;
  }

  private async query(from: number, group: QueuedQuery[]): Promise<void> {
    const limits = [...new Set(group.map((pending) => pending.limits))];
    const contracts = [...new Set(group.map(({ contract }) => contract))];
    const topics = [...new Set(group.flatMap((pending) => pending.topics))];
    const span = Math.min(Math.max(...group.map(({ to }) => to)) - from + 1, ...limits.map(spanOf));
    try {
      const found = await this.ask({ contracts, topics, from, to: from + span - 1 }, group);
      for (const one of limits) {
        one.blocks.accept(span);
        one.addresses.accept(contracts.length);
        one.fullSpan = Math.ceil((span * LOGS_PER_ANSWER) / found.logs.length);
      }
      for (const pending of group) {
        if (found.through < pending.from) this.enqueue(pending);
        else pending.resolve(select(found, pending));
      }
    } catch (error) {
      const isRefusal = failedAs(error, 'refused', 'unsupported', 'oversized');
      // The range is the likelier cause, so the group is split only at its second refusal.
      const split = span === 1 || !isRefusal || group.some(({ refusals }) => refusals > 0);
      const mayBeTooLarge = isRefusal || failedAs(error, 'unanswered');
      for (const { blocks, addresses } of limits) {
        if (mayBeTooLarge && span > 1) blocks.refuse(span);
        if (mayBeTooLarge && split && contracts.length > 1) addresses.refuse(contracts.length);
      }
      for (const pending of group) {
        if (!isRefusal || (span === 1 && contracts.length === 1)) pending.reject(error);
        else this.enqueue({ ...pending, refusals: pending.refusals + 1 });
      }
    }
  }

  private async ask(filter: Required<LogFilter>, group: Filter[]): Promise<FoundLogs> {
    const { node, priority } = this;
    const { from, to } = filter;
    const firstFresh = Math.max(from, node.indexed + 1, to + 1 - MOST_FRESH_BLOCKS);
    const numbers = Array.from({ length: to + 1 - firstFresh }, (_, at) => firstFresh + at);
    // A block shows its parent's hash too.
    const wanted = group.flatMap(({ anchor }) => anchor?.number ?? []);
    const anchors = wanted.filter((one) => ![...numbers, to].includes(one + 1));
    // Not with the query, or a small plan would never take its request.
    const before = numbers.slice(0, -1).map((at) => node.api.block(at).catch(undefinedIfAnswered));
    const asked = node.api.logs(filter, priority, anchors);
    const [{ logs, blocks }, ...others] = await Promise.all([asked, ...before]);
    for (const block of others) if (block) blocks.set(block.number, block);
    const fresh = numbers.flatMap((number) => blocks.get(number) ?? []);
    const whole = await wholePart(logs, filter, node.api, priority);
    return { blocks, fresh, last: blocks.get(to), ...whole };
  }
}

/** Of what is asked for, in any blocks. */
export function keyOf({ contract, topics }: Pick<Filter, 'contract' | 'topics'>): string {
  return [contract, ...topics].join();
}

export function upTo(found: FoundLogs, through: number): FoundLogs {
  return { ...found, through, logs: found.logs.filter((log) => log.blockNumber <= through) };
}

function spanOf({ blocks, fullSpan }: Limits): number {
  return Math.min(blocks.value, fullSpan);
}

function select(found: FoundLogs, { contract, topics, from, to, limits }: QueuedQuery): FoundLogs {
  const logs = found.logs.filter(
    ({ address, topics: [topic = ''], blockNumber }) =>
      address === contract && topics.includes(topic) && blockNumber >= from,
  );
  const provenSpan = limits.blocks.isProven ? spanOf(limits) : undefined;
  return upTo({ ...found, logs, provenSpan }, Math.min(found.through, to));
}
