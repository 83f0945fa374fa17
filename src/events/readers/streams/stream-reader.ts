import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../../../blockchain/call.js';
import { withoutRetries } from '../../../blockchain/retry.js';
import { CATCH_UP_BLOCKS, CHECKPOINT_GAP, OVERLAP } from '../../../blockchain/streams/margins.js';
import type { ListenerSpec } from '../../../blockchain/streams/records.js';
import type { StreamApi } from '../../../blockchain/streams/stream-api.js';
import type { StreamSocket } from '../../../blockchain/streams/stream-socket.js';
import type { Settings } from '../../../config/settings.js';
import { EVENTS, type Label } from '../../../erc1155/contract-abi.js';
import type { ChainLog } from '../../../erc1155/decode-log.js';
import { newToken } from '../../../store/cursor.js';
import type { BatchParser } from '../../batch-parser.js';
import { Standstill, type ChainReader, type Page, type Query } from '../../chain-reader.js';
import { positionOf } from '../../position.js';
import type { ChainWatch } from './chain-watch.js';
import type { LiveStreams } from './live-streams.js';
import { Scan } from './scan.js';
import { MERGE_WAIT_MS, StreamSource } from './stream-source.js';
import type { OwnStream, TemporaryStreams } from './temporary-streams.js';

/**
 * Each stream polls the node, and a read has up to five. New backfills have places of their own,
 * and give them up as soon as they are dry, so that they never wait behind those that make sure.
 */
const READS_AT_ONCE = { newAndShort: 24, newAndLong: 24, other: 48 };
type Place = keyof typeof READS_AT_ONCE;
const PLACE_POLL_MS = 100;
const ROUGH_HEAD_MS = 5000;

/** Reads logs through the blockchain connector's streams, each of which has one listener. */
export class StreamReader implements ChainReader {
  readonly name = 'streams';
  readonly margin = OVERLAP;
  private readonly running = { newAndShort: 0, newAndLong: 0, other: 0 };
  private readonly waiting = { newAndShort: 0, newAndLong: 0, other: 0 };
  /** By listener. A live stream's scan outlasts its reads, or a standstill would be forgotten. */
  private readonly liveScans = new Map<string, Scan>();

  /** @param live absent where no read follows new blocks for good */
  constructor(
    private readonly settings: Pick<Settings, 'earliestBlock' | 'feedQuietMs' | 'methods'>,
    private readonly api: StreamApi,
    private readonly chain: ChainWatch,
    private readonly parser: BatchParser,
    private readonly socket: StreamSocket,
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
    await this.chain.recentHead(once);
    const own = await live.open(this.specOf(query, query.labels, query.from), once);
    const known = this.liveScans.get(query.contract);
    const scan = known?.listener.id === own.listener.id ? known : this.scanOf(own);
    this.liveScans.set(query.contract, scan);
    const lookMs = this.settings.feedQuietMs / 3;
    yield* this.merge([[own, scan]], query, lookMs, () => false, call);
  }

  private async *readPast(query: Query, call: Call): AsyncGenerator<Page> {
    const { contract, labels, from, to = Infinity, isHurried = () => false } = query;
    if (from > to) {
      yield { logs: [], through: to };
      return;
    }
    const place = !query.isNew ? 'other' : this.isShort(from) ? 'newAndShort' : 'newAndLong';
    if (!(await this.takePlace(place, isHurried, call))) return;
    const created: OwnStream[] = [];
    const once = withoutRetries(call);
    try {
      // One from before the wait would make a long read pass for a short one.
      const head =
        this.chain.head === undefined
          ? Infinity
          : await this.chain.readHead(once, performance.now() - ROUGH_HEAD_MS);
      // From behind evmconnect's margin, so that its checkpoint shows when it has reached the head.
      const start = Math.max(
        this.settings.earliestBlock,
        Math.min(from, head - CHECKPOINT_GAP - 1),
      );
      // In catching up, evmconnect asks the node by address only for a listener of one event.
      for (const kinds of this.isShort(start) ? [labels] : labels.map((label) => [label])) {
        const name = `history|${newToken()}|${contract}|${kinds.join('+')}`;
        const spec = { ...this.specOf(query, kinds, start), name };
        created.push(await this.temporary.create(spec, once));
        call.signal.throwIfAborted();
      }
      const shouldEndEarly = (): boolean =>
        isHurried() || (place !== 'other' && this.waiting[place] > 0);
      const scanned = created.map((own): [OwnStream, Scan] => [own, this.scanOf(own)]);
      yield* this.merge(scanned, query, MERGE_WAIT_MS / 2, shouldEndEarly, call);
    } finally {
      for (const { stream } of created) this.temporary.remove(stream);
      this.running[place]--;
    }
  }

  private isShort(from: number): boolean {
    return (this.chain.head ?? Infinity) - from < CATCH_UP_BLOCKS - CHECKPOINT_GAP;
  }

  /** @returns false if it was hurried first */
  private async takePlace(
    place: Place,
    isHurried: () => boolean,
    { signal }: Call,
  ): Promise<boolean> {
    this.waiting[place]++;
    try {
      while (this.running[place] >= READS_AT_ONCE[place]) {
        await sleep(PLACE_POLL_MS, undefined, { signal });
        if (isHurried()) return false;
      }
    } finally {
      this.waiting[place]--;
    }
    this.running[place]++;
    return true;
  }

  /** Gives the logs of `streams` in chain order. @param shouldEndEarly ends it once all are dry */
  private async *merge(
    streams: [OwnStream, Scan][],
    { from, isStrict }: Query,
    lookMs: number,
    shouldEndEarly: () => boolean,
    call: Call,
  ): AsyncGenerator<Page> {
    const { feedQuietMs } = this.settings;
    const once = withoutRetries(call);
    let wake = (): void => undefined;
    const sources = streams.map(([{ stream, listener }, scan]) => {
      const pending = this.socket.open(stream, () => wake(), listener.id);
      return new StreamSource(scan, pending, (batch) =>
        this.parser.logsIn(batch, call.log, isStrict),
      );
    });
    for (const [{ stream }] of streams)
      if (stream.suspended) await this.api.resumeStream(stream.id, once);
    call.signal.addEventListener('abort', () => wake());

    for (let before = ''; ;) {
      call.signal.throwIfAborted();
      const logs = takeInOrder(sources);
      this.chain.sawLog(logs.at(-1));
      if (logs.length === 0)
        await Promise.all(sources.map((one) => look(one, lookMs, feedQuietMs, once)));
      const through = Math.max(from - 1, Math.min(...sources.map((one) => one.through)));
      const scanned = Math.max(through, Math.min(...sources.map((one) => one.scanned)));
      if (before !== (before = `${through} ${scanned}`) || logs.length > 0)
        yield { logs, through, scanned };
      if (logs.length > 0 || sources.some((one) => one.hasNewBatch)) continue;
      if (shouldEndEarly() && sources.every(({ isDry }) => isDry)) return;
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => (timer = setTimeout((wake = resolve), lookMs)));
      clearTimeout(timer);
    }
  }

  private scanOf({ listener }: OwnStream): Scan {
    return new Scan(listener, this.api, this.chain, this.settings.feedQuietMs);
  }

  private specOf(query: Query, labels: Label[], fromBlock: number): Omit<ListenerSpec, 'name'> {
    // Any list of methods, even an empty one, makes evmconnect fetch each log's transaction.
    const methods = query.withoutDetails ? undefined : this.settings.methods.withData;
    return {
      address: query.contract,
      events: labels.map((label) => EVENTS[label]),
      methods,
      fromBlock,
    };
  }
}

function takeInOrder(sources: StreamSource[]): ChainLog[] {
  for (const source of sources) source.receive();
  const limit = sources.map(({ horizon }) => horizon).reduce((a, b) => (a < b ? a : b));
  const logs = sources.flatMap((source) => source.takeUpTo(limit));
  if (sources.length === 1) return logs;
  const placed = logs.map((log) => ({ log, position: positionOf(log) }));
  return placed.sort((a, b) => (a.position < b.position ? -1 : 1)).map(({ log }) => log);
}

/** @throws if the stream can give no more */
async function look(
  source: StreamSource,
  lookMs: number,
  quietMs: number,
  call: Call,
): Promise<void> {
  const { scan } = source;
  // Judged first and confirmed after: whoever empties a stream of ours deletes its listener first.
  const wasSilent = source.silentMs >= quietMs;
  await scan.look(lookMs, call);
  if (scan.isStopped)
    throw new Error(`the listener ${scan.listener.name} has been deleted or stopped`);
  if (!wasSilent || source.silentMs < quietMs) return;
  if (scan.stall) throw new Standstill(scan.stall);
  source.trustSilence(quietMs);
}
