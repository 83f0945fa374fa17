import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Call } from '../../blockchain/call.js';
import { Settings } from '../../config/settings.js';
import type { RawLog } from '../../node/answers.js';
import { KnownChain } from '../../node/known-chain.js';
import { Nodes } from '../../node/nodes.js';
import { Budget, type Share } from '../../plumbing/budget.js';
import { prefetching } from '../../plumbing/prefetching.js';
import { markHandled } from '../../plumbing/waiting.js';
import { MAX_NAMESPACES } from '../../store/namespace-view.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { BatchParser } from '../batch-parser.js';
import type { ChainReader, Page, Query } from '../chain-reader.js';
import { BlockScan, bytesOf, type Range, type TakeRoom } from './node/block-scan.js';
import { callDataDecoder, toChainLog } from './node/decode.js';
import { digestsOf } from './node/digests.js';
import { LogDetails, type LogWithRaw } from './node/log-details.js';
import { LogSource } from './node/log-source.js';

const PAGE = { logs: 500, bytes: 2 ** 20 };
/** What is set aside for `data` until its size is known. */
const DATA_ROOM = { perLog: 2 ** 18, perPage: 2 * 2 ** 20 };
/** Once for logs as the node gave them, and once for pages on their way to core. */
const BUDGET_BYTES = 16 * 2 ** 20;
const PAGES_AHEAD = { live: 1, history: 4 };

/** A page whose logs are being given their details. */
interface PendingPage extends Omit<Range, 'logs'>, Pick<Page, 'digests'> {
  logs: LogWithRaw[];
  room: number;
  share: Share;
  /** How many of them have theirs. */
  detailed: Promise<number>;
}

/** Reads logs from the nodes at RPC_URL. */
@Injectable()
export class NodeReader implements ChainReader {
  readonly name = 'node';
  readonly margin = 0;
  private readonly source = new LogSource(this.nodes);
  private readonly details = new LogDetails(
    this.nodes,
    callDataDecoder(this.settings.methods.withData),
  );
  /** For each namespace, so that one whose batch is not acked holds up no other. */
  private readonly budgets = new LRUCache<string, Budget>({
    max: 4 * MAX_NAMESPACES,
    memoMethod: () => new Budget(BUDGET_BYTES),
  });

  constructor(
    private readonly nodes: Nodes,
    private readonly chain: KnownChain,
    private readonly settings: Settings,
    private readonly parser: BatchParser,
  ) {}

  get head(): number | undefined {
    return this.nodes.leader?.head?.number;
  }

  get fault(): string | undefined {
    return this.nodes.fault;
  }

  lastBlock(): Promise<number> {
    return this.nodes.lastBlock();
  }

  async *read(query: Query, call: Call): AsyncGenerator<Page> {
    const ended = new AbortController();
    const signal = AbortSignal.any([call.signal, ended.signal]);
    const roomFor =
      (use: string): TakeRoom =>
      (priority, bytes) =>
        this.budgets.memo([query.consumer, priority, use].join()).hold(bytes, signal);
    const { nodes, chain, source, settings } = this;
    const bounded = { ...query, earliest: settings.earliestBlock };
    const scan = new BlockScan(bounded, nodes, chain, source, roomFor('answers'), {
      ...call,
      signal,
    });
    const pages = this.pages(scan, roomFor('pages'));
    const ahead = PAGES_AHEAD[query.to === undefined ? 'live' : 'history'];
    try {
      for await (const pending of prefetching(pages, ahead)) {
        for await (const page of this.partsOf(pending)) {
          signal.throwIfAborted();
          yield page;
        }
        pending.share.release();
      }
    } finally {
      ended.abort();
    }
  }

  /** It does not wait for a page's details, so that the next pages' calls go out beside them. */
  private async *pages(scan: BlockScan, takeRoom: TakeRoom): AsyncGenerator<PendingPage> {
    const { query, call } = scan;
    for await (const { logs: rest, ...range } of scan.ranges()) {
      const digests = query.givesDigests ? digestsOf(rest) : undefined;
      do {
        const logs = takePage(rest).flatMap((raw) => this.decodeIfWanted(raw, query, call) ?? []);
        const bytes = bytesOf(logs.map(({ raw }) => raw));
        const detailedLogs = query.withoutDetails ? 0 : logs.length;
        const room = Math.min(detailedLogs * DATA_ROOM.perLog, DATA_ROOM.perPage);
        const share = await takeRoom(range.priority, bytes + room);
        const addDetails = async (): Promise<number> => {
          if (query.withoutDetails) return logs.length;
          const added = await this.details.addTo(logs, room, range.priority);
          if (added.count === logs.length) share.resize(bytes + added.bytes);
          return added.count;
        };
        const end = rest[0] ? { through: rest[0].blockNumber - 1 } : { digests };
        yield { ...range, ...end, logs, room, share, detailed: markHandled(addDetails()) };
      } while (rest.length > 0);
    }
  }

  /** One, unless its `data` outgrows its room. */
  private async *partsOf(page: PendingPage): AsyncGenerator<Page> {
    const { logs, room, priority, through, anchor, isAtHead, digests } = page;
    for (let count = await page.detailed; count < logs.length;) {
      const part = logs.splice(0, count).map(({ log }) => log);
      yield { logs: part, through: (logs[0] as LogWithRaw).raw.blockNumber - 1, anchor };
      const next = logs.slice(0, Math.ceil(1.25 * count));
      ({ count } = await this.details.addTo(next, room, priority));
    }
    yield { logs: logs.map(({ log }) => log), through, anchor, isAtHead, digests };
  }

  private decodeIfWanted(raw: RawLog, query: Query, call: Call): LogWithRaw | undefined {
    let log;
    try {
      log = toChainLog(raw);
      return query.wants?.(log) === false ? undefined : { raw, log };
    } catch (error) {
      if (query.isStrict || !(error instanceof InvalidInput)) throw error;
      // Whoever `wants` speaks for reports a log that it finds malformed.
      if (log) return { raw, log };
      const { address, blockNumber, transactionHash, logIndex } = raw;
      const fields = { address, blockNumber, transactionHash, logIndex, fault: error.message };
      this.parser.report('undecodable', fields, call.log);
      return undefined;
    }
  }
}

function takePage(logs: RawLog[]): RawLog[] {
  let bytes = 0;
  const last = logs.findIndex(
    (log, at) => (bytes += log.data.length) > PAGE.bytes || at + 1 === PAGE.logs,
  );
  return logs.splice(0, last + 1 || logs.length);
}
