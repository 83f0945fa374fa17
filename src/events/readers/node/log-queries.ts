import { LRUCache } from 'lru-cache';
import { AdaptiveLimit } from '../../../node/adaptive-limit.js';
import type { RawLog } from '../../../node/answers.js';
import { retryBriefly, type Blocks, type NodeApi } from '../../../node/node-api.js';
import { failedAs, isUnavailable } from '../../../node/node-error.js';
import type { Priority } from '../../../node/rpc-client.js';
import { omittedLogs } from './omitted-logs.js';

export interface Filter extends Blocks {
  contract: string;
  topics: string[];
}

/** In chain order, all that the node has from the first block asked for up to `through`. */
export interface Found {
  logs: RawLog[];
  through: number;
}

/** Each contract has its own, so that one that fails ends up alone and the others recover. */
interface Limits {
  blocks: AdaptiveLimit;
  addresses: AdaptiveLimit;
}

interface QueuedQuery extends Filter {
  limits: Limits;
  refusals: number;
  resolve: (found: Found) => void;
  reject: (error: unknown) => void;
}

const QUERIES_IN_FLIGHT = 4;
const GATHER_MS = 2;
const MOST_ADDRESSES = 50;
/** Ranges are sized for answers of up to so many logs. */
const LOGS_PER_ANSWER = 2000;
/** An answer with fewer logs is taken not to have been cut short. */
const SMALLEST_CAP = 10;

/** Joins concurrent requests for logs into as few `eth_getLogs` as the node will answer whole. */
export class LogQueries {
  private queue: QueuedQuery[] = [];
  private inFlight = 0;
  private largestAnswer = 0;
  private readonly limits = new LRUCache<string, Limits>({ max: 10_000 });

  constructor(
    private readonly node: NodeApi,
    private readonly priority: Priority,
  ) {}

  /** Gives at least the first block. */
  find(filter: Filter): Promise<Found> {
    const limits = this.limits.get(filter.contract) ?? {
      blocks: new AdaptiveLimit(1000, 1e8),
      addresses: new AdaptiveLimit(MOST_ADDRESSES, MOST_ADDRESSES),
    };
    this.limits.set(filter.contract, limits);
    return retryBriefly(
      () =>
        new Promise((resolve, reject) => {
          this.enqueue({ ...filter, limits, refusals: 0, resolve, reject });
        }),
    );
  }

  private enqueue(pending: QueuedQuery): void {
    this.queue.push(pending);
    if (this.inFlight >= QUERIES_IN_FLIGHT) return;
    this.inFlight++;
    setTimeout(() => void this.sendGathered(), GATHER_MS);
  }

  private async sendGathered(): Promise<void> {
    for (let [oldest] = this.queue; oldest; [oldest] = this.queue) {
      await this.query(oldest, this.takeGroup(oldest));
    }
    this.inFlight--;
  }

  /** The oldest request, and those that begin within its range. */
  private takeGroup(oldest: QueuedQuery): QueuedQuery[] {
    const contracts = new Set<string>();
    const group: QueuedQuery[] = [];
    let most = MOST_ADDRESSES;
    this.queue = this.queue.filter((other) => {
      const { contract, from, hash, limits } = other;
      const span = Math.min(limits.blocks.value, oldest.limits.blocks.value);
      const size = contracts.size + Number(!contracts.has(contract));
      const isNear = hash === oldest.hash && from >= oldest.from && from < oldest.from + span;
      if (!isNear || size > Math.min(most, limits.addresses.value)) return true;
      most = Math.min(most, limits.addresses.value);
      contracts.add(contract);
      group.push(other);
      return false;
    });
    return group;
  }

  private async query({ from, hash }: QueuedQuery, group: QueuedQuery[]): Promise<void> {
    const limits = [...new Set(group.map((pending) => pending.limits))];
    const wanted = Math.max(...group.map(({ to }) => to)) - from + 1;
    const span = Math.min(wanted, ...limits.map(({ blocks }) => blocks.value));
    try {
      const contracts = [...new Set(group.map(({ contract }) => contract))];
      const topics = [...new Set(group.flatMap((pending) => pending.topics))];
      const range = { from, to: from + span - 1, hash };
      const answer = await this.node.logs(contracts, topics, range, this.priority);
      const wasAskedFor = ({ address, topics: [topic = ''] }: RawLog): boolean =>
        contracts.includes(address) && topics.includes(topic);
      const found = await this.completePart(answer, range, wasAskedFor);
      const isLarge = answer.length > LOGS_PER_ANSWER;
      for (const { blocks, addresses } of limits) {
        if (isLarge)
          blocks.shrink((2 * (found.through - from + 1) * LOGS_PER_ANSWER) / answer.length);
        else if (answer.length < LOGS_PER_ANSWER / 2) blocks.grow(span);
        addresses.grow();
      }
      for (const pending of group) {
        if (found.through < pending.from) this.enqueue(pending);
        else pending.resolve(select(found, pending));
      }
    } catch (error) {
      // The range is the likelier cause, so the group is split only at its second refusal.
      const split = span === 1 || group.some(({ refusals }) => refusals > 0);
      const isRefusal = failedAs(error, 'refused', 'unsupported');
      for (const { blocks, addresses } of failedAs(error, 'throttled') ? [] : limits) {
        if (span > 1) blocks.shrink(span);
        if (split || !isRefusal) addresses.shrink(limits.length);
      }
      for (const pending of group) {
        if (!isRefusal || (span === 1 && limits.length === 1)) pending.reject(error);
        else this.enqueue({ ...pending, refusals: pending.refusals + 1 });
      }
    }
  }

  /** A node may cut an answer short and not say so. Then only the blocks before its last are whole. */
  private async completePart(
    logs: RawLog[],
    { from, to }: Blocks,
    wasAskedFor: (log: RawLog) => boolean,
  ): Promise<Found> {
    this.largestAnswer = Math.max(this.largestAnswer, logs.length);
    if (logs.length < SMALLEST_CAP) return { logs, through: to };
    const last = logs.reduce((most, { blockNumber }) => Math.max(most, blockNumber), from);
    if (last > from) return { logs, through: Math.min(to, last - 1) };
    const { blockHash } = logs.find(({ removed }) => !removed) ?? {};
    if (!blockHash) return { logs, through: from };
    const all = await this.node.logsInReceipts(blockHash, this.priority).catch((error: unknown) => {
      // With no receipts to be had, an answer is whole if the node has given a longer one.
      if (logs.length < this.largestAnswer && !isUnavailable(error)) return [];
      throw error;
    });
    const given = logs.filter(
      (log) => log.blockHash === blockHash && !log.removed && wasAskedFor(log),
    );
    return {
      logs: [...logs, ...omittedLogs(inChainOrder(given), all, wasAskedFor)],
      through: from,
    };
  }
}

function select(found: Found, { contract, topics, from, to }: Filter): Found {
  const through = Math.min(found.through, to);
  const logs = found.logs.filter(
    ({ address, topics: [topic = ''], blockNumber, removed }) =>
      address === contract &&
      topics.includes(topic) &&
      blockNumber >= from &&
      blockNumber <= through &&
      !removed,
  );
  return { logs: inChainOrder(logs), through };
}

/** Each log once. */
export function inChainOrder(logs: RawLog[]): RawLog[] {
  const compare = (a: RawLog, b: RawLog): number =>
    a.blockNumber - b.blockNumber ||
    a.transactionIndex - b.transactionIndex ||
    a.logIndex - b.logIndex;
  return logs.toSorted(compare).filter((log, index, sorted) => {
    const before = sorted[index - 1];
    return !before || compare(before, log) !== 0;
  });
}
