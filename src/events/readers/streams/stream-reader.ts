import { withoutRetries, type Call } from '../../../blockchain/call.js';
import type { Queries } from '../../../blockchain/reads/queries.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP, OVERLAP } from '../../../blockchain/streams/margins.js';
import type { ListenerLog } from '../../../blockchain/streams/parse-event.js';
import type { Batch } from '../../../blockchain/streams/pending-batch.js';
import type { LogListenerSpec } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { Settings } from '../../../config/settings.js';
import { EVENTS, type Label } from '../../../erc1155/contract-abi.js';
import { Budget } from '../../../plumbing/budget.js';
import { Pause } from '../../../plumbing/waiting.js';
import { randomTag } from '../../../store/record-codecs.js';
import type { BatchParser } from '../../batch-parser.js';
import type { ChainReader, Page, Query } from '../../chain-reader.js';
import type { ChainWatch } from './chain-watch.js';
import type { LiveStreams } from './live-streams.js';
import { merge } from './merge.js';
import { Renewals } from './renewals.js';
import { Scan } from './scan.js';
import { Sentinel } from './sentinel.js';
import { MERGE_WAIT_MS, StreamSource } from './stream-source.js';
import type { OwnStream, TemporaryStreams } from './temporary-streams.js';

const ROUGH_HEAD_MS = 5000;
const READS_OF_A_KIND = 16;

/** Reads logs through the blockchain connector's streams, each of which has one listener. */
export class StreamReader implements ChainReader {
  readonly name = 'streams';
  readonly margin = OVERLAP;
  /** Each stream polls the node, and a read has up to five. No new read waits behind an old or a longer one. */
  private readonly limits = {
    newAndShort: new Budget(READS_OF_A_KIND),
    newAndLong: new Budget(READS_OF_A_KIND),
    other: new Budget(2 * READS_OF_A_KIND),
  };
  private readonly renewals = new Renewals(this.settings.feedQuietMs);

  /** @param live absent where no read follows new blocks for good */
  constructor(
    private readonly settings: Pick<Settings, 'earliestBlock' | 'feedQuietMs' | 'methods'>,
    private readonly api: StreamApi,
    private readonly queries: Queries,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    private readonly temporary: TemporaryStreams,
    private readonly live?: LiveStreams,
  ) {}

  get head(): number | undefined {
    return this.chain.head;
  }

  lastBlock(call: Call): Promise<number> {
    return this.chain.readHead(withoutRetries(call));
  }

  read(query: Query, call: Call): AsyncIterable<Page> {
    return query.to === undefined && this.live
      ? this.follow(this.live, query, call)
      : this.readPast(query, call);
  }

  private async *follow(live: LiveStreams, query: Query, call: Call): AsyncGenerator<Page> {
    const once = withoutRetries(call);
    if (this.chain.head === undefined) await this.chain.readHead(once, 0);
    const own = await live.open(await this.specOf(query, query.labels, query.from, once), once);
    yield* this.readFrom([own], { ...query, isHurried: undefined }, call);
    await live.remove(own.stream);
  }

  private async *readPast(query: Query, call: Call): AsyncGenerator<Page> {
    const { contract, labels, from, to = Infinity, isNew, isHurried = () => false } = query;
    if (from > to) {
      yield { logs: [], through: to };
      return;
    }
    const { newAndShort, newAndLong, other } = this.limits;
    const limit = !isNew ? other : this.isShort(from) ? newAndShort : newAndLong;
    const turn = await limit.hold(1, call.signal);
    const created: OwnStream[] = [];

    const once = withoutRetries(call);
    try {
      // One from before the wait would make a long read pass for a short one.
      const since = performance.now() - ROUGH_HEAD_MS;
      const head = this.head === undefined ? Infinity : await this.chain.readHead(once, since);
      // From behind evmconnect's margin, so that its checkpoint shows when it has reached the head.
      const early = Math.min(from, head - CHECKPOINT_GAP - 1);
      const start = Math.max(early, this.settings.earliestBlock);
      // In catching up, evmconnect asks the node by address only for a listener of one event.
      for (const kinds of this.isShort(start) ? [labels] : labels.map((label) => [label])) {
        const name = `history|${randomTag()}|${contract}|${kinds.join('+')}`;
        const spec = { ...(await this.specOf(query, kinds, start, once)), name };
        created.push(await this.temporary.create(spec, once));
        call.signal.throwIfAborted();
      }
      const othersWait = (): boolean => isHurried() || (limit !== other && limit.isAwaited);
      yield* this.readFrom(created, { ...query, isHurried: othersWait }, call);
    } finally {
      for (const { stream } of created) void this.temporary.remove(stream);
      turn.release();
    }
  }

  private isShort(from: number): boolean {
    return (this.chain.head ?? Infinity) - from < CATCH_UP_BLOCKS - CHECKPOINT_GAP;
  }

  /** It also ends when it has stood still for long, since new streams cure many a standstill. */
  private async *readFrom(streams: OwnStream[], query: Query, call: Call): AsyncGenerator<Page> {
    const [once, pause] = [withoutRetries(call), new Pause()];
    const sources = streams.map((own) => this.sourceOf(own, query, pause, call));
    for (const { stream } of streams) await this.temporary.resume(stream, once);
    const isLive = query.to === undefined && this.live;
    const lookMs = isLive ? this.settings.feedQuietMs / 3 : MERGE_WAIT_MS / 2;

    let stalledAt: number | undefined;
    for await (const page of merge(sources, query, lookMs, pause, call)) {
      this.chain.sawLog(page.logs.at(-1));
      yield page;
      stalledAt = page.stall ? (stalledAt ?? performance.now()) : undefined;
      if (!stalledAt || performance.now() - stalledAt < this.renewals.deadlineMs(query)) continue;
      if (!(await this.chain.nodeAnswers(lookMs, once))) continue;
      call.log.info({ contract: query.contract, cause: page.stall }, 'trying new streams');
      this.renewals.add(query, page.through);
      // While it cannot be checked, it stands.
      await this.chain.verifyKnownLog(once).catch(() => undefined);
      return;
    }
  }

  private sourceOf(own: OwnStream, query: Query, pause: Pause, call: Call): StreamSource {
    const { api, chain, temporary } = this;
    const [{ to, isStrict }, quietMs] = [query, this.settings.feedQuietMs];
    const pending = temporary.socket.open(own.stream, () => pause.end(), own.listener.id);
    const isPast = to !== undefined;
    const scan = new Scan(own.listener, api, chain, quietMs, isPast ? chain.head : undefined);
    const sentinel = isPast ? new Sentinel(own, scan, pending, chain, api, to, quietMs) : undefined;
    const parse = (batch: Batch): ListenerLog[] => this.parser.logsIn(batch, call.log, isStrict);
    return new StreamSource(scan, pending, parse, quietMs, sentinel);
  }

  private async specOf(
    query: Query,
    labels: Label[],
    from: number,
    call: Call,
  ): Promise<LogListenerSpec> {
    // Any list of methods, even an empty one, makes evmconnect fetch each log's transaction.
    // Without one, `data` is looked up for each event.
    const skipsTransactions =
      query.withoutDetails ??
      (this.renewals.shouldSkipTransactions(query) && (await this.queries.readsReceipts(call)));
    const methods = skipsTransactions ? undefined : this.settings.methods.withData;
    const events = labels.map((label) => EVENTS[label]);
    return { address: query.contract, events, methods, fromBlock: from };
  }
}
