import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import pLimit from 'p-limit';
import { backgroundCall, type Call } from '../blockchain/call.js';
import { Dialects } from '../blockchain/dialects.js';
import { wasNotSent } from '../blockchain/errors.js';
import { withoutRetries } from '../blockchain/retry.js';
import { INERT_LISTENER } from '../blockchain/streams/head-probe.js';
import { StreamApi } from '../blockchain/streams/stream-api.js';
import { FAILURE } from '../blockchain/transactions/receipt.js';
import { ReplyFeed } from '../blockchain/transactions/reply-feed.js';
import type { Correlation } from '../blockchain/transactions/request-correlations.js';
import { Transactions } from '../blockchain/transactions/transactions.js';
import { Settings } from '../config/settings.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';
import { randomTag } from './cursor.js';
import { NamespaceStreams } from './namespace-streams.js';
import { formatRequestName, parseRequestName } from './request-name.js';

const MOST = 10_000;
const PRUNE_MS = 30_000;
/** LevelDB finds a stream's newest listener by reading all that are newer, so one is kept recent. */
const ANCHOR_MS = 60_000;
/** Records are ordered by when they were begun, so for this long one can appear behind the newest. */
const WRITE_MS = 5000;

/**
 * Keeps each correlation in the blockchain connector until core has had its event, for whichever
 * process delivers that. ethconnect cannot store them.
 */
@Injectable()
export class RequestRecords implements OnModuleDestroy {
  private streamId?: string;
  /** The ids of the records that this process has made or taken up. */
  private known = new Set<string>();
  /** No record is unknown that is older than `settled`. `newest` becomes that once it is old enough. */
  private seen: { settled?: string; newest?: string; at: number } = { at: -Infinity };
  /** By request id: core has had its event, or there will be none. */
  private readonly done = new Set<string>();
  private pruning?: NodeJS.Timeout;
  private readonly turn = pLimit(1);

  constructor(
    private readonly settings: Settings,
    private readonly dialects: Dialects,
    private readonly api: StreamApi,
    private readonly streams: NamespaceStreams,
    private readonly transactions: Transactions,
    @Inject(LOGGER) private readonly log: Logger,
    replies: ReplyFeed,
  ) {
    replies.connections.subscribe(() => (this.streamId = undefined));
  }

  /** Stores `correlation` before it calls `send`. Only its `tx` is at stake, so a failure stops nothing. */
  async sending<T>(correlation: Correlation, send: () => Promise<T>, call: Call): Promise<T> {
    if (!(await this.dialects.current(call)).hasSharedListeners) return send();
    const id = await this.write(formatRequestName(correlation), call).catch((error: unknown) => {
      this.streamId = undefined;
      call.log.warn({ reason: messageOf(error) }, 'only this process can give that event its tx');
    });
    try {
      return await send();
    } catch (error) {
      if (id && wasNotSent(error))
        await this.api.deleteListener(id, withoutRetries(call)).catch(() => undefined);
      throw error;
    }
  }

  /** Those of other processes that it has not given before, oldest first. One call, if there are none. */
  takeNew(call: Call): Promise<Correlation[]> {
    return this.turn(() => this.listNew(call)).catch((error: unknown) => {
      this.streamId = undefined;
      throw error;
    });
  }

  /** Core has acked the event. */
  release({ requestId }: Correlation): void {
    if (!this.streamId) return;
    this.done.add(requestId);
    this.pruneSoon();
  }

  onModuleDestroy(): void {
    clearTimeout(this.pruning);
  }

  private async listNew(call: Call): Promise<Correlation[]> {
    const streamId = await this.findStream(call);
    if (!streamId) return [];
    const [newest] = await this.api.listListeners(streamId, call, 1);
    if (Date.now() - (newest?.createdAt ?? 0) > ANCHOR_MS) {
      // It fails if the stream has been deleted, and the next write makes a new one.
      await this.write(`anchor|${randomTag()}`, call).catch(() => (this.streamId = undefined));
    }
    if (newest?.id === this.seen.settled) return [];
    const startedAt = performance.now();
    const records = await this.api.listListenersSince(streamId, this.seen.settled, call);
    if (startedAt - this.seen.at > WRITE_MS)
      this.seen = { settled: this.seen.newest, newest: records[0]?.id, at: performance.now() };
    const unknown = records.filter(({ id }) => !this.known.has(id));
    for (const { id } of unknown) this.known.add(id);
    if (unknown.length > 0) this.pruneSoon();
    return unknown.flatMap(({ name }) => parseRequestName(name) ?? []).reverse();
  }

  private async write(name: string, call: Call): Promise<string> {
    const streamId = (this.streamId ??= (
      await this.streams.createSuspended(this.streamName, call)
    ).id);
    const record = { ...INERT_LISTENER, name, fromBlock: 0 };
    const { id } = await this.api.createListener(streamId, record, call);
    this.known.add(id);
    this.pruneSoon();
    return id;
  }

  private async findStream(call: Call): Promise<string | undefined> {
    if (this.streamId || !(await this.dialects.current(call)).hasSharedListeners)
      return this.streamId;
    const stream = (await this.api.listStreams(call)).find(({ name }) => name === this.streamName);
    return (this.streamId = stream?.id);
  }

  private pruneSoon(): void {
    const prune = async (): Promise<void> => {
      const call = withoutRetries(backgroundCall(this.log));
      const isEmpty = await this.prune(call).catch((error: unknown) =>
        this.log.debug({ reason: messageOf(error) }, 'could not prune the records of requests'),
      );
      this.pruning = undefined;
      if (!isEmpty || this.done.size > 0) this.pruneSoon();
    };
    this.pruning ??= setTimeout(() => void prune(), PRUNE_MS).unref();
  }

  /** @returns whether no request is left */
  private async prune(call: Call): Promise<boolean> {
    const [done, knownBefore] = [new Set(this.done), [...this.known]];
    const streamId = await this.findStream(call);
    const records = streamId ? await this.api.listListeners(streamId, call) : [];
    const listed = new Set(records.map(({ id }) => id));
    for (const id of knownBefore) if (!listed.has(id)) this.known.delete(id);
    let isEmpty = true;
    for (const [position, { id, name, createdAt = Date.now() }] of records.entries()) {
      const { requestId } = parseRequestName(name) ?? {};
      const ageMs = Date.now() - createdAt;
      const isOver =
        requestId === undefined
          ? position > 0
          : done.has(requestId) ||
            position >= MOST ||
            ageMs > this.settings.receiptWindow.ageMs ||
            (ageMs < 3 * PRUNE_MS && (await this.hasFailed(requestId, call)));
      if (isOver) await this.api.deleteListener(id, call);
      else if (requestId) isEmpty = false;
    }
    for (const requestId of done) this.done.delete(requestId);
    return isEmpty;
  }

  private async hasFailed(requestId: string, call: Call): Promise<boolean> {
    return (await this.transactions.receipt(requestId, call))?.headers.type === FAILURE;
  }

  private get streamName(): string {
    return `${this.settings.topic}|requests`;
  }
}
