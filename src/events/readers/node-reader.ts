import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { backgroundCall, type Call } from '../../blockchain/call.js';
import { Dialects } from '../../blockchain/dialects.js';
import { Settings } from '../../config/settings.js';
import type { RawLog } from '../../node/answers.js';
import { NodeApi } from '../../node/node-api.js';
import type { Priority } from '../../node/rpc-client.js';
import { LOGGER, type Logger } from '../../telemetry/logger.js';
import { Metrics } from '../../telemetry/metrics.js';
import { InvalidInput } from '../../validation/invalid-input.js';
import { BatchParser } from '../batch-parser.js';
import type { ChainReader, Page, Query } from '../chain-reader.js';
import { bloomTest } from './node/bloom.js';
import { ChainCheck } from './node/chain-check.js';
import { ConfirmedBlocks, NEAR_HEAD, type Fork, type Header } from './node/confirmed-blocks.js';
import { toChainLog, topicsOf } from './node/decode.js';
import { HeadPoll } from './node/head-poll.js';
import { LogDetails, type LogWithRaw } from './node/log-details.js';
import { inChainOrder, LogQueries, type Filter } from './node/log-queries.js';
import { prefetching } from './node/prefetching.js';

const LOGS_PER_PAGE = 500;
/** How long after a block appears the node may still answer without its logs. */
const INDEXING_MS = 2500;

interface PendingPage {
  page: Page;
  /** Resolves once its logs have their details. */
  detailed?: Promise<void>;
}

/** Reads logs from the node at RPC_URL. */
@Injectable()
export class NodeReader implements ChainReader {
  readonly name = 'node';
  readonly margin = 0;
  head?: number;
  /** The hash of the latest block at the last poll that worked. */
  private latestHash?: string;
  private readonly poll = new HeadPoll(() => this.readHead());
  private readonly check: ChainCheck;
  private readonly confirmed: ConfirmedBlocks;
  private readonly details: LogDetails;
  private readonly queries: Record<Priority, LogQueries>;

  constructor(
    private readonly node: NodeApi,
    dialects: Dialects,
    private readonly settings: Settings,
    private readonly parser: BatchParser,
    private readonly metrics: Metrics,
    @Inject(LOGGER) private readonly log: Logger,
  ) {
    this.check = new ChainCheck(node, dialects);
    this.confirmed = new ConfirmedBlocks(node);
    this.details = new LogDetails(node, settings);
    this.queries = { live: new LogQueries(node, 'live'), history: new LogQueries(node, 'history') };
  }

  async lastBlock(): Promise<number> {
    await this.poll.now();
    return this.confirmed.last;
  }

  /** Looks for a new block now, instead of at the next poll. */
  wake(): void {
    this.poll.wake();
  }

  async *read(query: Query, call: Call): AsyncGenerator<Page> {
    // Earlier forks too: one may have been found between this cursor's last read and this one.
    let [through, forksSeen] = [query.from - 1, 0];
    const hasForked = (): boolean => this.confirmed.forks.length > forksSeen;
    await this.poll.unlessRecent();
    do {
      const before = through;
      for (const { fromBlock, toBlock } of this.confirmed.forks.slice(forksSeen)) {
        if (through <= toBlock) through = Math.min(through, fromBlock - 1);
      }
      forksSeen = this.confirmed.forks.length;
      if (through < before) yield { logs: [], through };

      const ended = new AbortController();
      const signal = AbortSignal.any([call.signal, ended.signal]);
      const pages = this.pages({ ...query, from: through + 1 }, { ...call, signal }, hasForked);
      try {
        for await (const { page, detailed } of prefetching(pages)) {
          await detailed;
          call.signal.throwIfAborted();
          if (hasForked()) break;
          through = page.through;
          yield page;
        }
      } catch (error) {
        // A node refuses the blocks of a fork that it has left.
        if (!signal.aborted) await this.poll.unlessRecent();
        if (signal.aborted || !hasForked()) throw error;
      } finally {
        ended.abort();
      }
    } while (hasForked());
  }

  /** It does not wait for a page's details, so that the next page's calls go out beside them. */
  private async *pages(
    query: Query,
    call: Call,
    hasForked: () => boolean,
  ): AsyncGenerator<PendingPage> {
    const { contract, to: end = Infinity } = query;
    const topics = topicsOf(query.labels);
    const mayHaveLogs = bloomTest(contract, topics);
    let { from } = query;
    if (from > Math.min(end, this.confirmed.last)) yield { page: { logs: [], through: from - 1 } };
    while (from <= end && !hasForked()) {
      call.signal.throwIfAborted();
      const to = Math.min(end, this.confirmed.last);
      if (from > to) {
        await this.poll.next(call.signal);
        continue;
      }
      const priority = this.confirmed.last - from < NEAR_HEAD ? 'live' : 'history';
      const filter = { contract, topics, from, to };
      const { logs, through } = await this.queries[priority].find(filter);
      // A history waits for no new block, and would otherwise miss a fork or a change of chain.
      if (priority === 'history') await this.poll.unlessRecent();
      const checked = await this.checkNearHead(logs, { ...filter, to: through }, mayHaveLogs);
      const wanted = checked.flatMap((raw) => this.decodeIfWanted(raw, query, call) ?? []);
      do {
        const taken = wanted.splice(0, LOGS_PER_PAGE);
        const detailed = query.withoutDetails ? undefined : this.details.addTo(taken, priority);
        // Its failure is thrown when the read comes to this page, if it ever does.
        detailed?.catch(() => undefined);
        const next = wanted[0]?.raw.blockNumber ?? through + 1;
        yield { page: { logs: taken.map(({ log }) => log), through: next - 1 }, detailed };
      } while (wanted.length > 0);
      from = through + 1;
    }
  }

  /** A replica that lags, or is on another fork, answers a range with other logs and no error. */
  private async checkNearHead(
    logs: RawLog[],
    filter: Filter,
    mayHaveLogs: (bloom: bigint) => boolean,
  ): Promise<RawLog[]> {
    const headers = this.confirmed.between(filter.from, filter.to);
    const hashes = new Map(headers.map(({ number, hash }) => [number, hash]));
    const kept = logs.filter(
      (log) => (hashes.get(log.blockNumber) ?? log.blockHash) === log.blockHash,
    );
    const answered = new Set(kept.map(({ blockHash }) => blockHash));
    const { haveBlooms } = this.confirmed;
    const suspects = headers.filter(
      ({ hash, bloom, isEmpty }) =>
        !answered.has(hash) && (bloom === 0n ? !haveBlooms && !isEmpty : mayHaveLogs(bloom)),
    );
    if (suspects.length === 0) return kept;
    const missed = await Promise.all(suspects.map((header) => this.logsByHash(header, filter)));
    return inChainOrder([...kept, ...missed.flat()]);
  }

  /** The wait has an end, since a bloom has false positives. */
  private async logsByHash({ number, hash, seenAt }: Header, filter: Filter): Promise<RawLog[]> {
    for (let pause = 100; ; pause *= 3) {
      const isLast = Date.now() >= seenAt + INDEXING_MS;
      const { logs } = await this.queries.live.find({ ...filter, from: number, to: number, hash });
      if (logs.length > 0 || isLast) return logs;
      await sleep(Math.max(0, Math.min(pause, seenAt + INDEXING_MS + 1 - Date.now())));
    }
  }

  private decodeIfWanted(
    raw: RawLog,
    { wants, isStrict }: Query,
    call: Call,
  ): LogWithRaw | undefined {
    let log;
    try {
      log = toChainLog(raw);
      return wants?.(log) === false ? undefined : { raw, log };
    } catch (error) {
      if (isStrict || !(error instanceof InvalidInput)) throw error;
      // Whoever `wants` speaks for reports a log that it finds malformed.
      if (log) return { raw, log };
      const { address, blockNumber, transactionHash, logIndex } = raw;
      const fields = { address, blockNumber, transactionHash, logIndex, fault: error.message };
      this.parser.report('undecodable', fields, call.log);
      return undefined;
    }
  }

  private async readHead(): Promise<void> {
    if (!this.settings.rpc) throw new Error('RPC_URL is not set');
    const { confirmations } = this.settings.rpc;
    const call = backgroundCall(this.log);
    try {
      const latest = await this.node.block('latest');
      // So far behind, it may be a node of a shorter chain.
      if (latest.number < this.confirmed.last - NEAR_HEAD) this.check.expire();
      await this.check.verify(call);
      const at =
        typeof confirmations === 'number'
          ? Math.max(0, latest.number - confirmations)
          : confirmations;
      if (latest.hash !== this.latestHash || typeof at === 'string') {
        const block = at === latest.number ? latest : await this.node.block(at);
        await this.confirmed.advance(block, (fork) => this.recordFork(fork, call));
      }
      this.latestHash = latest.hash;
      this.head = Math.max(latest.number, this.confirmed.last);
    } catch (error) {
      // What comes back at the URL may be another node.
      this.check.expire();
      throw error;
    }
  }

  private async recordFork(fork: Fork, call: Call): Promise<void> {
    // Another chain looks like a fork.
    this.check.expire();
    await this.check.verify(call);
    this.metrics.forks.inc();
    this.log.error(fork, 'the chain has forked deeper than RPC_CONFIRMATIONS');
  }
}
